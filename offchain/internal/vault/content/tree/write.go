package tree

import (
	"context"
	"errors"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const lockPoll = 50 * time.Millisecond

// Plan is what a write is about to do.
type Plan struct {
	// Written, Removed and Unchanged count files, folders and links.
	Written, Removed, Unchanged int
	// Dropped counts the versions of files and links that can no longer be read afterwards, not even in history.
	Dropped int
	// Bytes is the most content that is sent, and Index the bytes of the records.
	Bytes, Index int64
	// Endless marks a stream of unknown length. Bytes and Quote are then those of one full volume.
	Endless bool
	Quote   placement.Quote
}

// Count adds a record to the plan, without its content.
func (p *Plan) Count(r volume.Record) {
	p.Index += int64(len(r.Encode()))
	if r.Kind == volume.Deleted {
		p.Removed++
	} else {
		p.Written++
	}
}

// Hooks let the caller take part in a write.
type Hooks struct {
	// Confirm, if set, sees the plan before anything is sent or paid, unless there
	// is nothing to do. An error from it stops the write and is returned.
	Confirm func(Plan) error
	// DryRun keeps even an interrupted write from being finished. Confirm must then fail.
	DryRun bool
	// Progress, if set, is told how much of the plan's Bytes is done. The total of a stream is 0.
	Progress func(done, total int64)
}

// Write runs fill as the home's only writer, on a fresh view. It returns when all that fill added is in
// whole volumes. After a failure or a crash, each record is there with all its content, or not at all.
func (t *Tree) Write(ctx context.Context, hooks Hooks, fill func(*Batch) error) (err error) {
	if t.past != nil {
		return ErrReadOnly
	}
	lock := flock.New(filepath.Join(t.config.Dir, "write.lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		t.noticef("Waiting for another write to the vault in this home.")
		_, err = lock.TryLockContext(ctx, lockPoll)
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()

	if err := t.refreshOnline(ctx); err != nil {
		return err
	}
	if !hooks.DryRun {
		if err := t.finishInterrupted(ctx); err != nil {
			return err
		}
	}
	before := t.view.Load()
	if err := t.runBatch(ctx, hooks, fill); err != nil {
		return err
	}
	// A new record may name a blob that was in the vault already, and that another home has compacted away meanwhile.
	if after := t.view.Load(); after != before && (after.Replacing() || len(after.Replaced) > len(before.Replaced)) {
		return t.runBatch(ctx, Hooks{}, (*Batch).rescue)
	}
	return nil
}

// refreshOnline is Refresh, but fails if no node answers.
func (t *Tree) refreshOnline(ctx context.Context) error {
	if err := t.Refresh(ctx); err != nil {
		return err
	}
	return t.view.Load().stale
}

// Agree prices a plan and has it confirmed. It reports whether there is anything to do.
func (b *Batch) Agree(plan Plan) (bool, error) {
	if plan.Index == 0 && !plan.Endless {
		return false, nil
	}
	if plan.Endless {
		plan.Bytes = b.tree.Full().Data
	} else {
		b.progress.total = plan.Bytes
	}
	sizes, err := b.volumeSizes(plan)
	if err != nil {
		return false, err
	}
	if plan.Quote, err = b.tree.config.Placer.Quote(b.ctx, sizes); err == nil && b.hooks.Confirm != nil {
		err = b.hooks.Confirm(plan)
	}
	return err == nil, err
}
