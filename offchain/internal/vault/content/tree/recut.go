package tree

import (
	"context"
	"errors"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// recut gives a staged record the pieces that put would have made, so that equal content is stored once however it came.
// It cuts the staged content anew and adds it to the batch. The staged blobs stay in the stage as long as a write there names them.
//
// A piece of data that the stage cannot give stays as it is, unless accept returns an error. accept is told if the stage has it damaged.
func (b *Batch) recut(record *volume.Record, accept func(piece volume.Piece, damage error) error) error {
	if len(record.Pieces) == 0 {
		return nil
	}
	splitter := b.NewSplitter(nil)
	splitter.SkipMD5()
	for at, err := range b.tree.Pieces(b.ctx, *record, 0) {
		if IsLoss(err) {
			return errNoContent
		} else if err != nil {
			return err
		}
		staged, damage := b.tree.loadStaged(b.ctx, at.Piece, &b.buffer)
		switch {
		case damage != nil && !errors.Is(damage, ErrStagedContent):
			err = damage
		case staged && damage == nil:
			_, err = splitter.Write(b.buffer)
		case at.IsHole():
			err = splitter.Append(at.Piece)
		default:
			if err = accept(at.Piece, damage); err == nil {
				err = splitter.Append(at.Piece)
			}
		}
		if err != nil {
			return err
		}
	}
	return splitter.Finish(record)
}

// takeStaged adds to the batch whatever content of a record is staged.
func (b *Batch) takeStaged(record *volume.Record) error {
	if b.version == volume.Version1 {
		for _, piece := range record.Pieces {
			if _, err := b.copyStaged(piece); err != nil {
				return err
			}
		}
		return nil
	}
	if size, err := b.tree.stagedSize(*record); size == 0 || err != nil {
		return err
	}
	return b.recut(record, func(_ volume.Piece, damage error) error { return damage })
}

// stagedSize returns how many bytes of a record's content are staged. No list names a staged blob.
func (t *Tree) stagedSize(record volume.Record) (size int64, _ error) {
	for _, piece := range record.Pieces {
		if piece.IsList() {
			continue
		}
		if staged, err := t.stage.Has(piece.Blob); err != nil {
			return 0, err
		} else if staged {
			size += piece.Size
		}
	}
	return size, nil
}

// afterSealing returns a record as it was sealed, and whether that has given it other pieces. Whoever
// is reading a staged file needs them, because its staged blobs are then gone and are in no volume.
func (t *Tree) afterSealing(ctx context.Context, staged volume.Record) (sealed volume.Record, changed bool, err error) {
	err = t.withCache(ctx, func(at *view) error {
		sealed = staged
		return at.cache.Scan(ctx, staged.Path, func(copies []log.Copy) (bool, error) {
			if i := slices.IndexFunc(copies, func(c log.Copy) bool { return c.Path == staged.Path && c.Stamp == staged.Stamp }); i >= 0 {
				sealed = copies[i].Record
			}
			return false, nil
		})
	})
	return sealed, !slices.Equal(sealed.Pieces, staged.Pieces), err
}
