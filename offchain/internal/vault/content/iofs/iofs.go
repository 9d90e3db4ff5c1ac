// Package iofs shows a vault's tree as a file system of package io/fs.
package iofs

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxLinks is how many symbolic links one name may lead through, as on Linux.
const maxLinks = 40

var (
	errLinks     = errors.New("too many levels of symbolic links")
	errNotFolder = errors.New("not a directory")
	errIsFolder  = errors.New("is a directory")
)

// FS is safe for concurrent use. S3 can give a file and a folder the same name, and FS then shows the folder.
type FS struct {
	// ctx is a field because the methods of fs.FS take none.
	ctx  context.Context
	tree *tree.Tree
}

var _ interface {
	fs.StatFS
	fs.ReadDirFS
	fs.ReadLinkFS
} = FS{}

// New returns a file system whose calls end with ctx.
func New(ctx context.Context, files *tree.Tree) FS { return FS{ctx: ctx, tree: files} }

// Open implements fs.FS.
func (f FS) Open(name string) (fs.File, error) {
	found, err := f.find("open", name, true)
	switch {
	case err != nil:
		return nil, err
	case found.IsDir():
		return &folder{fs: f, info: found}, nil
	}
	return newFile(f, found), nil
}

// Stat implements fs.StatFS.
func (f FS) Stat(name string) (fs.FileInfo, error) { return asFileInfo(f.find("stat", name, true)) }

// Lstat implements fs.ReadLinkFS.
func (f FS) Lstat(name string) (fs.FileInfo, error) { return asFileInfo(f.find("lstat", name, false)) }

func asFileInfo(found info, err error) (fs.FileInfo, error) {
	if err != nil {
		return nil, err
	}
	return found, nil
}

// ReadLink implements fs.ReadLinkFS.
func (f FS) ReadLink(name string) (string, error) {
	found, err := f.find("readlink", name, false)
	if err == nil && found.record.Kind != volume.Link {
		err = found.fail("readlink", fs.ErrInvalid)
	}
	return found.record.Target, err
}

// ReadDir implements fs.ReadDirFS.
func (f FS) ReadDir(name string) ([]fs.DirEntry, error) {
	found, err := f.find("readdir", name, true)
	if err != nil {
		return nil, err
	}
	return f.list(found)
}

func (f FS) list(parent info) (entries []fs.DirEntry, err error) {
	if !parent.IsDir() {
		return nil, parent.fail("readdir", errNotFolder)
	}
	var children []info
	err = f.tree.List(f.ctx, parent.record.Path, func(r volume.Record) error {
		name := strings.TrimSuffix(r.Path[len(parent.record.Path):], "/")
		if fs.ValidPath(name) && name != "." {
			children = append(children, info{name: name, record: r})
		}
		return nil
	})
	if err != nil {
		return nil, parent.fail("readdir", err)
	}
	// The tree sorts a folder as if a slash ended its name. Reversing puts it before a file of the same name.
	slices.Reverse(children)
	slices.SortStableFunc(children, func(a, b info) int { return strings.Compare(a.name, b.name) })
	for _, child := range slices.CompactFunc(children, func(a, b info) bool { return a.name == b.name }) {
		entries = append(entries, fs.FileInfoToDirEntry(child))
	}
	return entries, nil
}

// find resolves a name. It follows the links on the way, and also one at the end if followLast is set.
func (f FS) find(op, name string, followLast bool) (info, error) {
	found := info{name: name}
	if !fs.ValidPath(name) {
		return found, found.fail(op, fs.ErrInvalid)
	}
	var err error
	if found.record, err = f.resolve(name, followLast); err != nil {
		return found, found.fail(op, err)
	}
	return found, nil
}

func (f FS) resolve(name string, followLast bool) (volume.Record, error) {
	// done is the folder that has been reached, without links, and rest the names that are left.
	done, rest := ".", strings.Split(name, "/")
	for links := 0; len(rest) > 0; {
		next := path.Join(done, rest[0])
		if rest = rest[1:]; next == ".." {
			return volume.Record{}, fs.ErrNotExist
		}
		record, err := f.lookup(next)
		switch {
		case err != nil:
			return record, err
		case record.Kind == volume.Link && (followLast || len(rest) > 0):
			if links++; links > maxLinks {
				return record, errLinks
			} else if record.Target == "" || path.IsAbs(record.Target) {
				return record, fs.ErrNotExist
			}
			rest = append(strings.Split(record.Target, "/"), rest...)
		case len(rest) == 0:
			return record, nil
		case !tree.IsFolder(record):
			return record, fs.ErrNotExist
		default:
			done = next
		}
	}
	return volume.Record{}, fs.ErrNotExist
}

// lookup returns what has exactly this name.
func (f FS) lookup(name string) (volume.Record, error) {
	if name == "." {
		name = ""
	}
	record, exists, err := f.tree.Folder(f.ctx, tree.AsFolder(name))
	if !exists && err == nil {
		record, exists, err = f.tree.Lookup(name)
	}
	if !exists && err == nil {
		err = fs.ErrNotExist
	}
	return record, err
}
