package localfs

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// walker compares a local tree with the vault's, and prices or writes the difference.
type walker struct {
	ctx     context.Context
	tree    *tree.Tree
	batch   *tree.Batch
	options PutOptions
	top     sourceEntry
	// ownFolder is the vault's folder in the home. It grows while it is read, so
	// it is left out even if the source is the home itself.
	home, ownFolder fileID
	priceOnly       bool

	// Both walks of a Put share these.
	guard         *guard
	seen          *seenFiles
	links         *hardLinks
	users, groups *accounts
	reader        *pieceReader
	// settled is sorted. The first walk fills it, and the second reads it.
	settled []settledFolder

	plan tree.Plan
	// lost is what has been deleted or emptied.
	lost tally
	// unsettled counts the entries that need no record, but that the second walk must visit all the same.
	unsettled int
	stored    storedRecords
	handles   handles
}

// sourceEntry is something local, with the path that it gets in the vault.
type sourceEntry struct {
	parent               *location
	name                 string
	localPath, vaultPath string
	status
	hardLink string
}

func (w *walker) run() (err error) {
	defer w.handles.closeAll()
	defer w.links.endWalk()
	// Only a whole first walk with Delete has seen all the files that the destination will have.
	defer func() { w.seen.endWalk(err != nil || !w.priceOnly || !w.options.Delete) }()
	w.stored = storedRecords{ctx: w.ctx, cursor: w.tree.Cursor(w.top.vaultPath)}
	// Missing folders above the destination are added only if something is written in them.
	var parents []volume.Record
	err = w.tree.MakeParents(w.ctx, w.top.vaultPath, func(records ...volume.Record) error {
		parents = append(parents, records...)
		return nil
	})
	if err == nil {
		err = w.skipOnFailure(w.top, w.visitTop())
	}
	if err == nil {
		err = w.guard.check(w.lost)
	}
	if err != nil || w.plan.Written == 0 || len(parents) == 0 {
		return err
	}
	return w.add(parents...)
}

func (w *walker) visitTop() error {
	if !w.top.isDir() {
		return w.visitLeaf(w.top)
	}
	file, _, err := w.stored.at(w.top.vaultPath)
	if err != nil {
		return err
	}
	return w.visitFolder(w.top, file)
}

func (w *walker) add(records ...volume.Record) error {
	for _, record := range records {
		w.plan.Count(record)
	}
	if w.priceOnly {
		return nil
	}
	return w.batch.Add(records...)
}

// skipOnFailure reports a skippedError and returns nil. It returns any other error as it is.
func (w *walker) skipOnFailure(e sourceEntry, err error) error {
	skipped, ok := errors.AsType[skippedError](err)
	switch {
	case !ok:
		return err
	case w.hasVanished(e, skipped):
		w.notef("Passed over %q: it was deleted meanwhile.", e.localPath)
		return nil
	case w.options.Skip == nil:
		return fmt.Errorf("cannot store %q: %w", e.localPath, withoutPath(skipped.error))
	}
	w.unsettled++
	w.options.Skip(e.localPath, withoutPath(skipped.error))
	return nil
}

// visitLeaf stores an entry that is no folder, unless the vault already has it unchanged.
func (w *walker) visitLeaf(e sourceEntry) error {
	if kind := e.recordKind(); kind == volume.Deleted {
		return skippedError{ErrSocket}
	} else if isSpecial(kind) && !w.options.Special {
		return skippedError{ErrSpecialFile}
	}
	stored, hasMore, err := w.stored.at(e.vaultPath)
	if err != nil {
		return err
	}
	var folder volume.Record
	var replacesFolder bool
	if stored.Kind == volume.Deleted && hasMore {
		if folder, replacesFolder, err = w.tree.Folder(w.ctx, tree.AsFolder(e.vaultPath)); replacesFolder {
			err = w.checkReplaceable(folder)
		}
		if err != nil {
			return err
		}
	}
	e.hardLink = w.hardLinkID(e, stored)
	read := w.readFile
	if !e.isRegular() {
		read = w.readWithoutContent
	}
	record, differs, err := read(e, stored)
	size := record.Size()
	if w.priceOnly {
		size = e.size // The record may have no pieces yet.
	}
	switch {
	case err != nil:
		return err
	case !differs:
		w.countUnchanged(e)
		return nil
	case replacesFolder:
		err = w.tree.Walk(w.ctx, folder, w.remove)
	case e.isRegular() && empties(stored, size):
		err = w.lose(stored)
	}
	if err != nil {
		return err
	}
	return w.add(record)
}

// readWithoutContent returns the record of a link, a FIFO or a device, and whether it differs from the stored one.
func (w *walker) readWithoutContent(e sourceEntry, stored volume.Record) (record volume.Record, differs bool, err error) {
	record = w.describe(e, stored)
	dir, err := w.handles.open(e.parent)
	if err == nil && e.isLink() {
		record.Target, err = dir.Readlink(e.name)
	}
	if err != nil {
		return record, false, skippedError{err}
	}
	record.Xattrs, _ = w.xattrs(e, dir.Inode(e.name))
	return record, !sameAttributes(stored, record), nil
}

func deletion(path string) volume.Record { return volume.Record{Path: path, Kind: volume.Deleted} }
