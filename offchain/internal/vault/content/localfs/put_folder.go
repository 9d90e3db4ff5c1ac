package localfs

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// storedRecords reads the vault's records alongside a walk, which visits the local paths in the
// same order. That is many times faster than looking each path up. It never goes back.
type storedRecords struct {
	ctx    context.Context
	cursor *tree.Cursor
	// next is the record that the cursor has returned last, if it is not used yet.
	next *volume.Record
}

// first returns the first record whose path is not below from, without using it up. At the end, it returns nil.
func (s *storedRecords) first(from string) (*volume.Record, error) {
	if s.next != nil && s.next.Path >= from {
		return s.next, nil
	}
	s.cursor.Seek(from)
	record, found, err := s.cursor.Next(s.ctx)
	if s.next = nil; found {
		s.next = &record
	}
	return s.next, err
}

// at returns a path's record, or a deletion. hasMore says that the vault may have paths that start with this one.
func (s *storedRecords) at(path string) (record volume.Record, hasMore bool, err error) {
	next, err := s.first(path)
	if next == nil || next.Path != path {
		return deletion(path), next != nil && strings.HasPrefix(next.Path, path), err
	}
	return *next, true, nil
}

// sourceFolder is a local folder whose entries are being visited.
type sourceFolder struct {
	*location
	localPath string
	// prefix is the folder's path in the vault, which ends in a slash unless it is empty.
	prefix string
	// names are sorted. If deletes is set, the vault's other entries in the folder are deleted.
	names   []string
	deletes bool
	// passed is the path from which the vault's records are still to be looked at.
	passed string
}

// settledFolder is one in which the first walk found nothing to write or to report, so that the second can pass over it.
type settledFolder struct {
	path      string
	unchanged int
}

// visitFolder stores a folder and what is in it. file is what the vault has under the folder's name without a slash.
func (w *walker) visitFolder(e sourceEntry, file volume.Record) error {
	if !w.priceOnly {
		i, found := slices.BinarySearchFunc(w.settled, tree.AsFolder(e.vaultPath), func(f settledFolder, path string) int { return strings.Compare(f.path, path) })
		if found {
			w.plan.Unchanged += w.settled[i].unchanged
			return nil
		}
		return w.storeFolder(e, file)
	}
	before, unsettled, settled := w.plan, w.unsettled, len(w.settled)
	err := w.storeFolder(e, file)
	if err == nil && w.plan.Index == before.Index && w.unsettled == unsettled {
		w.settled = append(w.settled[:settled], settledFolder{tree.AsFolder(e.vaultPath), w.plan.Unchanged - before.Unchanged})
	}
	return err
}

func (w *walker) storeFolder(e sourceEntry, file volume.Record) error {
	if e.id == w.ownFolder {
		return skippedError{ErrVaultOwnFolder}
	}
	f := &sourceFolder{location: e.parent.child(e.name), localPath: strings.TrimSuffix(e.localPath, "/"), prefix: tree.AsFolder(e.vaultPath)}
	names, complete, err := w.namesToStore(e, f.location)
	if err != nil {
		return skippedError{err}
	}
	f.names, f.deletes, f.passed = names, complete && w.options.Delete, f.prefix+"\x00"
	if e.vaultPath != "" {
		if err := w.addFolderRecord(e, f.location, file); err != nil {
			return err
		}
	}
	return w.visitEntries(f)
}

// addFolderRecord stores a folder's attributes. If the vault has a file of that name, it deletes the file.
func (w *walker) addFolderRecord(e sourceEntry, folder *location, file volume.Record) error {
	stored, _, err := w.stored.at(tree.AsFolder(e.vaultPath))
	if err != nil {
		return err
	}
	record := w.describe(e, stored)
	switch record.Xattrs, err = w.folderXattrs(e, folder, stored); {
	case err != nil:
		return skippedError{err}
	case file.Kind != volume.Deleted:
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

// visitEntries goes through a folder in the order of the vault's paths. There, what is in
// the folder "a" comes after the file "a.txt", because a slash sorts after a dot.
func (w *walker) visitEntries(f *sourceFolder) error {
	type waitingFolder struct {
		sourceEntry
		stored volume.Record
	}
	var waiting []waitingFolder
	// reach deals with all that comes before a path. The last folder that waits is always the first in that order.
	reach := func(path string) error {
		for len(waiting) > 0 && tree.AsFolder(waiting[len(waiting)-1].vaultPath) < path {
			inner := waiting[len(waiting)-1]
			waiting = waiting[:len(waiting)-1]
			if err := w.deleteBefore(f, tree.AsFolder(inner.vaultPath)); err != nil {
				return err
			}
			if err := w.skipOnFailure(inner.sourceEntry, w.visitFolder(inner.sourceEntry, inner.stored)); err != nil {
				return err
			}
		}
		return w.deleteBefore(f, path)
	}
	for _, name := range f.names {
		e := sourceEntry{parent: f.location, name: name, localPath: f.localPath + "/" + name, vaultPath: f.prefix + name}
		if err := reach(e.vaultPath); err != nil {
			return err
		}
		wanted, err := w.statUnlessExcluded(&e)
		if wanted && e.isDir() {
			var file volume.Record
			if file, _, err = w.stored.at(e.vaultPath); err == nil {
				waiting = append(waiting, waitingFolder{e, file})
			}
		} else if wanted {
			err = w.visitLeaf(e)
		}
		if err := w.skipOnFailure(e, err); err != nil {
			return err
		}
	}
	return reach(f.prefix + afterAllNames)
}

// afterAllNames sorts after the rest of every path in the vault.
var afterAllNames = strings.Repeat("\xff", tree.MaxPathSize+1)

// deleteBefore deletes the vault's entries in a folder that sort before a path, unless the source has their names or they are excluded.
func (w *walker) deleteBefore(f *sourceFolder, path string) error {
	for f.deletes {
		next, err := w.stored.first(f.passed)
		if next == nil || next.Path >= path || !strings.HasPrefix(next.Path, f.prefix) {
			return err
		}
		record := *next
		name, _, isFolder := strings.Cut(record.Path[len(f.prefix):], "/")
		if f.passed = record.Path + "\x00"; isFolder {
			// All paths in the folder sort before its name followed by the character after the slash.
			if f.passed = f.prefix + name + "0"; record.Path != f.prefix+name+"/" {
				record = volume.Record{Path: f.prefix + name + "/", Kind: volume.Folder}
			}
		}
		if _, found := slices.BinarySearch(f.names, name); !found {
			if _, err := w.deleteUnlessExcluded(record, w.remove); err != nil {
				return err
			}
		}
	}
	return nil
}

// statUnlessExcluded fills in the status of an entry below the source, and reports whether to store the entry.
func (w *walker) statUnlessExcluded(e *sourceEntry) (wanted bool, err error) {
	if err := w.ctx.Err(); err != nil {
		return false, err
	}
	// An excluded entry may be a mount that hangs or fails, so its kind is asked for only if that matters.
	asFile, asFolder := w.matchPatterns(e.vaultPath)
	if asFile && asFolder {
		return false, nil
	}
	dir, err := w.handles.open(e.parent)
	if err == nil {
		e.status, err = dir.Stat(e.name)
	}
	switch {
	case err != nil && asFolder:
		return false, nil // It may be a folder, and then it is excluded.
	case err != nil:
		return false, skippedError{err}
	case e.isDir() && asFolder, !e.isDir() && asFile:
		return false, nil
	}
	if reason := w.neverStored(*e); reason != "" {
		w.notef("Excluded %q: %s.", e.localPath, reason)
		return false, nil
	}
	if err := tree.CheckPath(e.vaultPath); err != nil {
		return false, skippedError{err}
	}
	return true, nil
}

// hasVanished reports whether an entry below the source was deleted after its folder was listed.
func (w *walker) hasVanished(e sourceEntry, reason error) bool {
	return e.vaultPath != w.top.vaultPath && errors.Is(reason, fs.ErrNotExist)
}
