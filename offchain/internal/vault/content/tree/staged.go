package tree

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	// ErrStagedContent marks a staged write whose content is damaged or missing.
	ErrStagedContent = errors.New("its staged content is damaged")
	// ErrOldWrite marks a staged write that may have been sealed and deleted long ago. A home that
	// was restored from an old copy has such writes, and so has one that could not seal for a week.
	ErrOldWrite = errors.New("such a write is over a week older than a compaction, so its file may have been deleted since, as in a home that was restored from an old copy")
)

// Stage holds the writes that only this home has. A read looks there first and in the cache
// second, and a write leaves the stage only after it is in the cache. So no read misses a write.
func (t *Tree) Stage() *staging.Stage { return t.stage }

// Change is a write to the stage.
type Change struct {
	*staging.Tx
	tree *Tree
}

// Accept stages a change with some new blobs, all or nothing. When it returns, the change is synced
// and every process of the home reads it. Unlike Write, it waits for no volume and spends nothing.
func (t *Tree) Accept(blobs []staging.Blob, change func(Change) error) error {
	if t.past != nil {
		t.stage.Discard(blobs)
		return ErrReadOnly
	}
	kept := false
	err := t.stage.Update(func(tx *staging.Tx) error {
		err := change(Change{Tx: tx, tree: t})
		if err == nil {
			err = tx.Keep(blobs)
		}
		kept = err == nil
		return err
	})
	// If only the commit failed, it may be on the disk all the same, and then it needs its blobs.
	if !kept {
		t.stage.Discard(blobs)
	}
	return err
}

// Current returns a path's record with the highest stamp, which may be a deletion.
func (c Change) Current(path string) (volume.Record, error) {
	return c.tree.current(c.Tx.Current(path))
}

// Stamp returns a stamp above all that were given or seen. A record with it replaces what Current has returned.
func (c Change) Stamp() volume.Stamp { return c.tree.newStamp() }

// current compares a path's staged record with its sealed record, and returns whichever counts.
func (t *Tree) current(staged volume.Record, err error) (volume.Record, error) {
	if err != nil {
		return staged, err
	}
	sealed, err := t.sealedRecord(context.Background(), staged.Path)
	t.see(max(staged.Stamp.Time, sealed.Stamp.Time))
	return t.view.Load().pick(staged, sealed), err
}

// pick returns the staged record, unless it is superseded or may have been deleted. Then it returns the sealed one.
func (at *view) pick(staged, sealed volume.Record) volume.Record {
	if isSuperseded(staged, sealed) || at.mayBeDeleted(staged, sealed) {
		return sealed
	}
	return staged
}

// isSuperseded reports whether volumes have a staged record already, or a later one for its path.
func isSuperseded(staged, sealed volume.Record) bool { return sealed.Stamp.Compare(staged.Stamp) >= 0 }

// mayBeDeleted reports whether a staged record is so old that a compaction may have dropped a later deletion of its path.
// That cannot be if volumes have an older version of the path, because a deletion is kept as long as anything that it hides.
func (at *view) mayBeDeleted(staged, sealed volume.Record) bool {
	return staged.Stamp.Time < at.horizon && staged.Kind != volume.Deleted && sealed.Kind == volume.Deleted && !isSuperseded(staged, sealed)
}

// countOldWrites sets oldWrites in a view that is being loaded.
func (t *Tree) countOldWrites(ctx context.Context, next *view) error {
	return t.stage.Pending(ctx, func(staged volume.Record) (bool, error) {
		if staged.Path == "" {
			return true, nil
		}
		sealed, err := next.sealedRecord(staged.Path)
		if next.mayBeDeleted(staged, sealed) {
			next.oldWrites++
		}
		return staged.Stamp.Time < next.horizon, err
	})
}

// readStaged writes a range of a piece to w, or reports that it is not staged.
func (t *Tree) readStaged(ctx context.Context, piece volume.Piece, offset, length int64, w io.Writer) (bool, error) {
	staged, err := t.stage.Read(ctx, piece, offset, length, w)
	if IsLoss(err) {
		err = fmt.Errorf("%w, in %s: %w", ErrStagedContent, t.config.Dir, err)
	}
	return staged, err
}

// loadStaged reads a whole piece into a buffer, or reports that it is not staged.
func (t *Tree) loadStaged(ctx context.Context, piece volume.Piece, buffer *[]byte) (bool, error) {
	if piece.Blob.Salt == 0 {
		return false, nil
	}
	content := bytes.NewBuffer(slices.Grow((*buffer)[:0], int(piece.Size)))
	staged, err := t.readStaged(ctx, piece, 0, piece.Size, content)
	// The blob is authentic, but a damaged database may have handed out another piece's.
	if *buffer = content.Bytes(); staged && err == nil && !piece.Is(*buffer) {
		err = fmt.Errorf("%w, in %s: %w", ErrStagedContent, t.config.Dir, volume.ErrForged)
	}
	return staged, err
}
