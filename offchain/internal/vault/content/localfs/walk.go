package localfs

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	errKind       = errors.New("only files, folders and symbolic links can be stored")
	errOverFolder = errors.New("the vault has a folder there: pass --delete to replace it")
	errOwnFolder  = errors.New("it is the vault's own folder in the home")
)

// walk compares a local tree with the vault's, and counts or writes the difference.
type walk struct {
	ctx     context.Context
	vault   *tree.Tree
	batch   *tree.Batch
	options PutOptions
	skip    Skip
	// home is the vault's own folder, which grows while it is read.
	home   fs.FileInfo
	writes bool
	// untrodden is set below a folder that the vault does not have, where there is nothing to look up.
	untrodden bool

	plan   tree.Plan
	reader reader
}

func (w *walk) top(local, path string, info fs.FileInfo) error {
	// The folders above come only with something that goes in them.
	var parents []volume.Record
	err := w.vault.MakeParents(w.ctx, path, func(records ...volume.Record) error {
		parents = append(parents, records...)
		return nil
	})
	if err == nil {
		err = w.visit(local, path, info)
	}
	if err != nil || w.plan.Written == 0 || len(parents) == 0 {
		return err
	}
	return w.emit(parents...)
}

func (w *walk) emit(records ...volume.Record) error {
	for _, record := range records {
		w.plan.Count(record)
	}
	if !w.writes {
		return nil
	}
	return w.batch.Add(records...)
}

func (w *walk) visit(local, path string, info fs.FileInfo) error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	var err error
	switch invalid := tree.CheckPath(path); {
	case invalid != nil && path != "":
		err = skippedError{invalid}
	case info.IsDir():
		err = w.folder(local, path, info)
	case info.Mode().IsRegular(), info.Mode().Type() == fs.ModeSymlink:
		err = w.leaf(local, path, info)
	default:
		err = skippedError{errKind}
	}
	if s, ok := errors.AsType[skippedError](err); ok {
		w.skip(local, cause(s.error))
		return nil
	}
	return err
}

// skippedError is a failure of one path, which does not stop the job.
type skippedError struct{ error }

func (s skippedError) Unwrap() error { return s.error }

func (w *walk) folder(local, path string, info fs.FileInfo) error {
	if os.SameFile(info, w.home) {
		return skippedError{errOwnFolder}
	}
	names, err := readNames(local)
	if err != nil {
		return skippedError{err}
	}
	prefix, exists := tree.AsFolder(path), false
	if !w.untrodden {
		if _, exists, err = w.vault.Folder(w.ctx, prefix); err != nil {
			return err
		}
	}
	if path != "" {
		if err := w.folderRecord(path, info); err != nil {
			return err
		}
	}
	defer func(outside bool) { w.untrodden = outside }(w.untrodden)
	w.untrodden = !exists
	if exists && w.options.Delete {
		if err := w.deleteOthers(prefix, names); err != nil {
			return err
		}
	}
	for _, name := range names {
		child := strings.TrimSuffix(local, "/") + "/" + name
		if info, err := os.Lstat(child); err != nil {
			w.skip(child, cause(err))
		} else if err := w.visit(child, prefix+name, info); err != nil {
			return err
		}
	}
	return nil
}

func (w *walk) lookup(path string) (volume.Record, bool, error) {
	if w.untrodden {
		return volume.Record{}, false, nil
	}
	return w.vault.Lookup(path)
}

func readNames(local string) ([]string, error) {
	folder, err := os.OpenFile(local, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	names, err := folder.Readdirnames(0)
	slices.Sort(names)
	return names, errors.Join(err, folder.Close())
}

// folderRecord writes a folder's mode and time, in the place of any file there.
func (w *walk) folderRecord(path string, info fs.FileInfo) error {
	record := describe(tree.AsFolder(path), volume.Folder, info)
	stored, _, err := w.lookup(record.Path)
	if err != nil {
		return err
	}
	_, isFile, err := w.lookup(path)
	switch {
	case err != nil:
		return err
	case isFile:
		return w.emit(record, volume.Record{Path: path})
	case sameAttributes(stored, record):
		w.plan.Unchanged++
		return nil
	}
	return w.emit(record)
}

func (w *walk) deleteOthers(folder string, names []string) error {
	return w.vault.List(w.ctx, folder, func(r volume.Record) error {
		if _, found := slices.BinarySearch(names, strings.TrimSuffix(r.Path[len(folder):], "/")); found {
			return nil
		}
		return w.delete(r)
	})
}

func (w *walk) delete(top volume.Record) error {
	return w.vault.Walk(w.ctx, top, func(r volume.Record) error { return w.emit(volume.Record{Path: r.Path}) })
}

// leaf stores a file or a link, unless the vault has it as it is.
func (w *walk) leaf(local, path string, info fs.FileInfo) error {
	stored, exists, err := w.lookup(path)
	if err != nil {
		return err
	}
	var folder volume.Record
	var overFolder bool
	if !exists && !w.untrodden {
		if folder, overFolder, err = w.vault.Folder(w.ctx, tree.AsFolder(path)); err != nil {
			return err
		} else if overFolder && !w.options.Delete {
			return skippedError{errOverFolder}
		}
	}
	record, changed := describe(path, volume.Link, info), true
	if info.Mode().IsRegular() {
		record, changed, err = w.file(local, stored, describe(path, volume.File, info), info)
	} else if record.Target, err = os.Readlink(local); err != nil {
		err = skippedError{err}
	} else {
		changed = !sameAttributes(stored, record)
	}
	switch {
	case err != nil:
		return err
	case !changed:
		w.plan.Unchanged++
		return nil
	case overFolder:
		if err := w.delete(folder); err != nil {
			return err
		}
	}
	return w.emit(record)
}

func describe(path string, kind volume.Kind, info fs.FileInfo) volume.Record {
	mode := uint32(info.Mode().Perm())
	for bit, flag := range specialBits {
		if info.Mode()&flag != 0 {
			mode |= bit
		}
	}
	return volume.Record{Path: path, Kind: kind, Mode: mode, Modified: info.ModTime()}
}

var specialBits = map[uint32]fs.FileMode{0o4000: fs.ModeSetuid, 0o2000: fs.ModeSetgid, 0o1000: fs.ModeSticky}

func sameAttributes(a, b volume.Record) bool {
	return a.Kind == b.Kind && a.Mode == b.Mode && a.Modified.Equal(b.Modified) && a.Target == b.Target
}
