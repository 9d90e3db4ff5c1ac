package tree

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Stage holds the writes that are in the home only. Reads look there first and in the
// cache second, and a write leaves it after it is cached, so no read misses one.
func (v *Tree) Stage() *staging.Stage { return v.stage }

// Now is the time by the vault's clock.
func (v *Tree) Now() time.Time { return v.config.Now() }

// Change is a write to the stage.
type Change struct {
	*staging.Tx
	tree *Tree
}

// Accept makes a change with some new blobs, all or nothing. When it returns, the change
// is synced and every process reads it. Unlike Write, it waits for no volume and spends nothing.
func (v *Tree) Accept(blobs []staging.Blob, change func(Change) error) error {
	refused := false
	err := v.stage.Update(func(tx *staging.Tx) error {
		err := change(Change{Tx: tx, tree: v})
		if err == nil {
			err = tx.Keep(blobs)
		}
		refused = err != nil
		return err
	})
	if refused { // A commit that failed may be on the disk all the same, and then needs its blobs.
		v.stage.Discard(blobs)
	}
	return err
}

// Current returns a path's record with the highest stamp, which may be a deletion.
func (c Change) Current(path string) (volume.Record, error) {
	return c.tree.current(c.Tx.Current(path))
}

// Stamp returns one above all that were given and seen, so a record with it replaces what Current has returned.
func (c Change) Stamp() volume.Stamp { return c.tree.stamp() }

// current takes a path's staged record, and returns the cached one if that is later.
func (v *Tree) current(staged volume.Record, err error) (volume.Record, error) {
	if err != nil {
		return staged, err
	}
	cached, err := v.cache.Current(staged.Path)
	record := later(staged, cached)
	v.see(record.Stamp.Time)
	return record, err
}

func later(a, b volume.Record) volume.Record {
	if b.Stamp.Compare(a.Stamp) > 0 {
		return b
	}
	return a
}

// readStaged writes a range of a piece to w, or reports that it is not staged.
func (v *Tree) readStaged(ctx context.Context, piece volume.Piece, offset, length int64, w io.Writer) (bool, error) {
	staged, err := v.stage.Read(ctx, piece, offset, length, w)
	if IsLoss(err) {
		err = fmt.Errorf("its only copy is staged in %s: %w", v.config.Dir, err)
	}
	return staged, err
}

// loadStaged reads a whole piece into a buffer, or reports that it is not staged.
func (v *Tree) loadStaged(ctx context.Context, piece volume.Piece, buffer *[]byte) (bool, error) {
	if piece.Blob.Salt == 0 {
		return false, nil
	}
	content := bytes.NewBuffer(slices.Grow((*buffer)[:0], int(piece.Size)))
	staged, err := v.readStaged(ctx, piece, 0, piece.Size, content)
	*buffer = content.Bytes()
	return staged, err
}
