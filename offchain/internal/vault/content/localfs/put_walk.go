package localfs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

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
	guard           *guard
	priceOnly       bool

	plan tree.Plan
	// lost is what has been deleted or emptied.
	lost    tally
	reader  *pieceReader
	handles handles
}

// sourceEntry is a local file, link or folder, with the path that it gets in the vault.
type sourceEntry struct {
	parent               *location
	name                 string
	localPath, vaultPath string
	status
	// inNewFolder says that the vault does not have the entry's folder, so there is nothing to look up.
	inNewFolder bool
}

func (e sourceEntry) record(kind volume.Kind) volume.Record {
	record := volume.Record{Path: e.vaultPath, Kind: kind, Mode: e.mode, Modified: e.modified}
	if kind == volume.Folder {
		record.Path = tree.AsFolder(e.vaultPath)
	}
	return record
}

func (w *walker) run() error {
	defer w.handles.closeAll()
	// Missing folders above the destination are added only if something is written in them.
	var parents []volume.Record
	err := w.tree.MakeParents(w.ctx, w.top.vaultPath, func(records ...volume.Record) error {
		parents = append(parents, records...)
		return nil
	})
	if err == nil {
		err = w.skipOnFailure(w.top, w.visit(w.top))
	}
	if err == nil {
		err = w.guard.check(w.lost)
	}
	if err != nil || w.plan.Written == 0 || len(parents) == 0 {
		return err
	}
	return w.add(parents...)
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
	if !ok {
		return err
	}
	if w.options.Skip == nil {
		return fmt.Errorf("cannot store %q: %w", e.localPath, withoutPath(skipped.error))
	}
	w.options.Skip(e.localPath, withoutPath(skipped.error))
	return nil
}

func (w *walker) visit(e sourceEntry) error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	if err := tree.CheckPath(e.vaultPath); err != nil && e.vaultPath != "" {
		return skippedError{err}
	}
	switch {
	case e.isDir():
		return w.visitFolder(e)
	case e.isRegular(), e.isLink():
		return w.visitFileOrLink(e)
	}
	return skippedError{ErrSpecialFile}
}

func (w *walker) visitFolder(e sourceEntry) error {
	if e.id == w.ownFolder {
		return skippedError{ErrVaultOwnFolder}
	}
	folder := e.parent.child(e.name)
	names, complete, err := w.namesToStore(e, folder)
	if err != nil {
		return skippedError{err}
	}
	prefix, inVault := tree.AsFolder(e.vaultPath), false
	if !e.inNewFolder {
		if _, inVault, err = w.tree.Folder(w.ctx, prefix); err != nil {
			return err
		}
	}
	if e.vaultPath != "" {
		if err := w.addFolderRecord(e); err != nil {
			return err
		}
	}
	if inVault && complete && w.options.Delete {
		if err := w.deleteAllExcept(prefix, names); err != nil {
			return err
		}
	}
	for _, name := range names {
		child := sourceEntry{
			parent: folder, name: name, inNewFolder: !inVault,
			localPath: strings.TrimSuffix(e.localPath, "/") + "/" + name, vaultPath: prefix + name,
		}
		if err := w.skipOnFailure(child, w.statAndVisit(child)); err != nil {
			return err
		}
	}
	return nil
}

// statAndVisit visits an entry below the source, unless it is excluded.
func (w *walker) statAndVisit(e sourceEntry) error {
	// An excluded entry may be a mount that hangs or fails, so its kind is asked for only if that matters.
	asFile, asFolder := w.matchPatterns(e.vaultPath)
	if asFile && asFolder {
		return nil
	}
	dir, err := w.handles.open(e.parent)
	if err == nil {
		e.status, err = dir.Stat(e.name)
	}
	switch {
	case err != nil && asFolder:
		return nil // It may be a folder, and then it is excluded.
	case err != nil:
		return skippedError{err}
	case e.isDir() && asFolder, !e.isDir() && asFile:
		return nil
	}
	if reason := w.neverStored(e); reason != "" {
		w.notef("Excluded %q: %s.", e.localPath, reason)
		return nil
	}
	return w.visit(e)
}

// lookup returns the vault's record of a path in the same folder as e.
func (w *walker) lookup(e sourceEntry, path string) (volume.Record, bool, error) {
	if e.inNewFolder {
		return volume.Record{}, false, nil
	}
	return w.tree.Lookup(path)
}

// addFolderRecord stores a folder's mode and time. If the vault has a file of that name, it deletes the file.
func (w *walker) addFolderRecord(e sourceEntry) error {
	record := e.record(volume.Folder)
	stored, _, err := w.lookup(e, record.Path)
	if err != nil {
		return err
	}
	file, isFile, err := w.lookup(e, e.vaultPath)
	switch {
	case err != nil:
		return err
	case isFile:
		if err := w.lose(file); err != nil {
			return err
		}
		return w.add(record, deletion(e.vaultPath))
	case sameAttributes(stored, record):
		w.plan.Unchanged++
		return nil
	}
	return w.add(record)
}

// deleteAllExcept deletes what a folder of the vault holds, except what is excluded and the given names, which are sorted.
func (w *walker) deleteAllExcept(folder string, names []string) error {
	return w.tree.List(w.ctx, folder, func(r volume.Record) error {
		if _, found := slices.BinarySearch(names, strings.TrimSuffix(r.Path[len(folder):], "/")); found {
			return nil
		}
		_, err := w.deleteUnlessExcluded(r, w.remove)
		return err
	})
}

// visitFileOrLink stores a file or a link, unless the vault already has it unchanged.
func (w *walker) visitFileOrLink(e sourceEntry) error {
	stored, exists, err := w.lookup(e, e.vaultPath)
	if err != nil {
		return err
	}
	var folder volume.Record
	var replacesFolder bool
	if !exists && !e.inNewFolder {
		if folder, replacesFolder, err = w.tree.Folder(w.ctx, tree.AsFolder(e.vaultPath)); replacesFolder {
			err = w.checkReplaceable(folder)
		}
		if err != nil {
			return err
		}
	}
	read := w.readFile
	if e.isLink() {
		read = w.readLink
	}
	record, differs, err := read(e, stored)
	size := record.Size()
	if w.priceOnly {
		size = e.size // The record has no pieces yet.
	}
	switch {
	case err != nil:
		return err
	case !differs:
		w.plan.Unchanged++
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

// readLink returns a link's record, and whether it differs from the stored one.
func (w *walker) readLink(e sourceEntry, stored volume.Record) (record volume.Record, differs bool, err error) {
	record = e.record(volume.Link)
	dir, err := w.handles.open(e.parent)
	if err == nil {
		record.Target, err = dir.Readlink(e.name)
	}
	if err != nil {
		return record, false, skippedError{err}
	}
	return record, !sameAttributes(stored, record), nil
}

func deletion(path string) volume.Record { return volume.Record{Path: path, Kind: volume.Deleted} }

func sameAttributes(a, b volume.Record) bool {
	return a.Kind == b.Kind && a.Mode == b.Mode && a.Modified.Equal(b.Modified) && a.Target == b.Target
}
