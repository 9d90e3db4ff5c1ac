package tree

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// A write that seems to have been accepted more than clockSlack in the future was dated by a wrong clock, and is sealed at once.
const clockSlack = time.Minute

// How long a write stays staged by default. In format 1 a volume costs n deals however small it is, and in format 2 one transaction.
const format1Age, format2Age = time.Hour, time.Minute

// Deletions are deferred only while all staged records take less than 1/deferredPart of a full index.
const deferredPart = 4

// sealScope says which staged writes are a reason to seal.
type sealScope int

const (
	// sealNeeded defers the deletions that hide nothing sealed, in format 1 or if no volume can be paid for. Such a deletion
	// only keeps an old copy of the home from bringing its file back, so it can wait for the next volume. Lock files leave many.
	sealNeeded sealScope = iota
	sealAll
	// sealAllAndOld also takes the writes that ErrOldWrite holds back.
	sealAllAndOld
)

// heldSealing remembers a sealing that had to leave writes in the stage.
type heldSealing struct {
	at time.Time
	// left is what was still staged after it.
	left staging.Usage
	err  error
}

// Flush returns when all that was staged at its call is under active deals.
// If it can seal only some of that, it does so and returns a *HeldError.
func (t *Tree) Flush(ctx context.Context) error { return t.flush(ctx, sealAll) }

// FlushOld is Flush that also seals the writes which ErrOldWrite holds back.
func (t *Tree) FlushOld(ctx context.Context) error { return t.flush(ctx, sealAllAndOld) }

func (t *Tree) flush(ctx context.Context, scope sealScope) error {
	// The last write to seal is chosen only once the stage is open, because a broken stage looks empty.
	var last int64
	return t.sealWhile(ctx, scope, func(u staging.Usage) bool {
		last = cmp.Or(last, u.Newest)
		return u.Oldest <= last
	})
}

// FlushStale seals what is staged if a write has waited for an age, which may be staging.DefaultAge. Otherwise it
// returns at once. In format 1 it makes no volume just for the deletions of files that were never sealed.
func (t *Tree) FlushStale(ctx context.Context, age time.Duration) error {
	if age == staging.DefaultAge {
		if age = format2Age; t.view.Load().sealsAsFormat1() {
			age = format1Age
		}
	}
	usage, err := t.stage.Usage()
	if err != nil || !usage.Waiting() {
		return errors.Join(err, t.stage.Hiding())
	}
	// A write that is held back stays the oldest for good. So count the age from the last sealing,
	// or every later write would be sealed at once, in a volume of its own.
	since, verdict := usage.Since, error(nil)
	if held := t.held.Load(); held != nil && held.left.Oldest == usage.Oldest {
		since, verdict = held.at, held.err
	}
	if waited := t.Now().Sub(since); -clockSlack < waited && waited < age {
		return verdict
	}
	return t.flush(ctx, sealNeeded)
}

// SealWhile seals the oldest staged writes, one volume at a time, as long as due returns true for what
// is still staged. They leave the stage only after their volume is whole and cached, so a crash loses nothing.
func (t *Tree) SealWhile(ctx context.Context, due func(staging.Usage) bool) error {
	return t.sealWhile(ctx, sealNeeded, func(u staging.Usage) bool {
		// Writes that are held back do not count. A large one would keep sealing due, and each later write would cost a volume.
		if held := t.held.Load(); held != nil && held.left.Oldest == u.Oldest {
			u.Data, u.Index = max(u.Data-held.left.Data, 0), max(u.Index-held.left.Index, 0)
		}
		return due(u)
	})
}

func (t *Tree) sealWhile(ctx context.Context, scope sealScope, due func(staging.Usage) bool) error {
	t.stage.Reopen(ctx)
	if err := t.stage.Check(ctx); err != nil {
		return t.stage.UnlessEmpty(err)
	}
	for {
		var s *sealing
		err := t.Write(ctx, Hooks{}, func(b *Batch) error {
			if err := t.tidyStage(ctx, scope == sealNeeded && t.view.Load().sealsAsFormat1()); err != nil {
				return err
			}
			usage, err := t.stage.Usage()
			if wanted := usage.Waiting() && due(usage) || usage.Deferred && scope != sealNeeded; !wanted || err != nil {
				return err
			}
			if err := b.keepReserve(usage); err != nil && scope == sealNeeded {
				return t.deferInstead(ctx, err)
			} else if err != nil {
				return err
			}
			s = &sealing{Batch: b, holdback: holdback{withOld: scope == sealAllAndOld}}
			return s.sealOneVolume()
		})
		switch {
		case err != nil || s == nil:
			return errors.Join(err, t.stage.Hiding())
		case !s.stopped && len(s.held) > 0:
			return t.noteHeld(&HeldError{Writes: s.held})
		}
	}
}

// sealsAsFormat1 reports whether volumes are dear, and sealing keeps no reserve.
func (at *view) sealsAsFormat1() bool { return at.policy.Format == placement.Format1 }

func (t *Tree) noteHeld(held error) error {
	usage, err := t.stage.Usage()
	t.held.Store(&heldSealing{at: t.Now(), left: usage, err: held})
	return cmp.Or(err, held)
}

// tidyStage removes the staged writes that volumes have already, or have later versions of, and the blobs
// that no write names. If mayDefer is set, it also defers the deletions that hide nothing sealed.
// It runs under the write lock, so it takes no blob from a batch that is being filled.
func (t *Tree) tidyStage(ctx context.Context, mayDefer bool) error {
	usage, err := t.stage.Usage()
	if err != nil {
		return err
	}
	// A deletion may hide a file in a volume that we have not read. And many deletions are worth a volume.
	at := t.view.Load()
	mayDefer = mayDefer && len(at.Unread) == 0 && !at.behind && !at.Completing() && usage.Index < t.Full().Index/deferredPart
	var done staging.Done
	var overtaken []string
	err = t.stage.Pending(ctx, func(staged volume.Record) (bool, error) {
		if staged.Path == "" {
			return true, nil
		}
		sealed, err := t.sealedRecord(ctx, staged.Path)
		switch {
		case err != nil:
		case isSuperseded(staged, sealed):
			if done.Write(staged); sealed.Stamp.Writer != staged.Stamp.Writer && staged.Kind == volume.File {
				overtaken = append(overtaken, staged.Path)
			}
		case mayDefer && staged.Kind == volume.Deleted && sealed.Kind == volume.Deleted:
			done.Defer(staged)
		}
		return true, err
	})
	if err != nil {
		return err
	}
	if len(overtaken) > 0 && !at.sealsAsFormat1() {
		t.noticef("Another home changed %s while a write over S3 was staged here. The other home's version is current, and the staged one does not enter history.",
			samePaths(overtaken[0], len(overtaken)))
	}
	return t.stage.Drop(done)
}
