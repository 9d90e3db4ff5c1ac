package localfs

import (
	"context"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// DeleteLimit allows a Put to delete or empty so many paths, or so many percent of
// the paths in its destination, whichever is more.
type DeleteLimit struct {
	Paths   int
	Percent float64
}

// MostIsLostError is the warning about a Put that deletes or empties most of its destination. It is an ErrMostIsLost.
type MostIsLostError struct {
	Path        string
	Lost, Files int
	// Before is the text with which tree.Tree.Restore undoes the Put. It is empty if the vault keeps no history.
	Before string
}

func (e *MostIsLostError) Unwrap() error { return ErrMostIsLost }

func (e *MostIsLostError) Error() string {
	return fmt.Sprintf("this put %v at %q (%d of %d files)", ErrMostIsLost, e.Path, e.Lost, e.Files)
}

// tally counts paths, and how many of them are files or links.
type tally struct{ paths, files int }

func (t *tally) count(r volume.Record) {
	if t.paths++; !tree.IsFolder(r) {
		t.files++
	}
}

// guard compares what a Put deletes or empties with what its destination had.
type guard struct {
	ctx   context.Context
	tree  *tree.Tree
	batch *tree.Batch
	dest  string
	limit *DeleteLimit
	warn  func(error)

	before          tally
	counted, warned bool
}

func newGuard(ctx context.Context, v *tree.Tree, b *tree.Batch, dest string, options PutOptions) *guard {
	return &guard{ctx: ctx, tree: v, batch: b, dest: dest, limit: options.MaxDelete, warn: options.Warn}
}

// countBefore counts the destination's paths, once. A Put that has no limit and loses nothing never needs it.
func (g *guard) countBefore() error {
	if g.counted {
		return nil
	}
	g.counted = true
	file, isFile, err := g.tree.Lookup(g.dest)
	if err != nil {
		return err
	} else if isFile {
		g.before.count(file)
	}
	folder := tree.AsFolder(g.dest)
	for cursor := g.tree.Cursor(folder); ; {
		record, ok, err := cursor.Next(g.ctx)
		if !ok {
			return err
		}
		if record.Path != folder {
			g.before.count(record)
		}
	}
}

// checkLimit fails with ErrDeleteLimit if more is lost than the limit allows.
func (g *guard) checkLimit(lost tally) error {
	if g.limit == nil {
		return nil
	}
	if err := g.countBefore(); err != nil {
		return err
	}
	// A folder that a file replaces is lost too, though it is not in the destination.
	total := max(g.before.paths, lost.paths)
	if lost.paths <= g.limit.Paths || lost.paths == 0 || float64(100*lost.paths)/float64(total) <= g.limit.Percent {
		return nil
	}
	return fmt.Errorf("this would delete or empty %d of the %d paths at %q, which is %w", lost.paths, total, "/"+g.dest, ErrDeleteLimit)
}

// check is checkLimit, and also warns, once, if more than half of the destination's files are lost.
func (g *guard) check(lost tally) error {
	if err := g.checkLimit(lost); err != nil || lost.files == 0 || g.warn == nil || g.warned {
		return err
	}
	if err := g.countBefore(); err != nil {
		return err
	}
	if g.warned = 2*lost.files > g.before.files; g.warned {
		g.warn(&MostIsLostError{Path: "/" + g.dest, Lost: lost.files, Files: g.before.files, Before: g.batch.Before()})
	}
	return nil
}

// empties reports whether a file of some size would take away all the content of a stored one.
func empties(stored volume.Record, size int64) bool { return size == 0 && stored.Size() > 0 }

// lose counts a record that is about to be deleted or emptied. The source may have changed
// since the walk that priced the write, so the walk that writes stops at the limit too.
func (w *walker) lose(r volume.Record) error {
	if w.lost.count(r); w.priceOnly {
		return nil
	}
	if err := w.guard.checkLimit(w.lost); err != nil {
		return fmt.Errorf("the source changed while it was being stored, and %w", err)
	}
	return w.guard.countBefore()
}

// remove deletes one record.
func (w *walker) remove(r volume.Record) error {
	if err := w.lose(r); err != nil {
		return err
	}
	return w.add(deletion(r.Path))
}
