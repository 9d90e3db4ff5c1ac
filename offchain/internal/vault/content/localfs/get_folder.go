package localfs

import (
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// folder is a local folder that Get writes in.
type folder struct {
	*location
	outer *folder
	// path is the folder's path in the vault, which ends in a slash unless it is empty.
	path   string
	record volume.Record
	// wasEmpty says that this run created the folder or found it empty.
	wasEmpty bool
	// names is where this run reserves names, if the folder was not empty.
	names *location
	// err says why the folder could not be made. All paths in it are left out for that reason.
	err error
}

// hasAttributes is false for a folder that only the paths in it imply, or that an S3 client made.
func (f *folder) hasAttributes() bool {
	return f.record.Kind == volume.Folder && f.record.Stamp != volume.Stamp{}
}

// moveTo makes the current folder the one that holds a record, or the record itself if that is a
// folder. Records come in the order of their paths, so the walk enters each folder once.
func (r *restorer) moveTo(record volume.Record) error {
	for !strings.HasPrefix(record.Path, r.current.path) {
		if err := r.leaveFolder(); err != nil {
			return err
		}
	}
	if len(r.left)+len(r.furtherNames) >= maxQueued {
		if err := r.flush(); err != nil {
			return err
		}
	}
	for {
		outer := r.current
		name, _, found := strings.Cut(record.Path[len(outer.path):], "/")
		if !found {
			return nil
		}
		f := &folder{location: outer.child(name), outer: outer, path: record.Path[:len(outer.path)+len(name)+1], err: outer.err}
		if f.path == record.Path {
			f.record = record
		}
		if f.err == nil {
			f.err = r.makeFolder(f)
		}
		r.current = f
	}
}

func (r *restorer) leaveFolder() error {
	f := r.current
	if r.current = f.outer; f.err != nil {
		return nil //nolint:nilerr // The folder was never made, and each path in it has been reported.
	}
	r.left = append(r.left, f)
	if err := r.stopReserving(f); err != nil {
		return r.skip(f.path, err)
	}
	return nil
}

// makeFolder creates a folder, or uses the one that is there. With Force, it replaces a file or a link.
func (r *restorer) makeFolder(f *folder) error {
	if temporaryPattern.MatchString(f.name) {
		return ErrTemporaryName
	}
	if err := r.reserve(f.outer, f.name); err != nil {
		return err
	}
	dir, err := r.handles.open(f.parent)
	if err != nil {
		return err
	}
	if !f.outer.wasEmpty {
		switch found, err := dir.Stat(f.name); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case found.isDir():
			makeWritable(dir, f.name)
			return r.prepareFolder(f)
		case !r.options.Force:
			return r.inTheWay(f.path)
		default:
			if err := dir.Remove(f.name); err != nil {
				return err
			}
		}
	}
	if err := dir.Mkdir(f.name); err != nil {
		return takenIfExists(err)
	}
	f.wasEmpty = true
	return r.prepareFolder(f)
}

// makeWritable lets the owner into a folder, which an earlier run may have given a read-only mode.
func makeWritable(dir directory, name string) {
	if found, err := dir.Stat(name); err == nil && found.mode&0o700 != 0o700 {
		_ = dir.SetMode(name, found.mode|0o700) // If the mode is in the way, writing in the folder says so.
	}
}

// prepareFolder runs before anything is written in a folder. It keeps other users out of a private one.
func (r *restorer) prepareFolder(f *folder) error {
	if f.hasAttributes() && f.record.Mode&0o055 != 0o055 {
		dir, err := r.handles.open(f.location)
		if err != nil {
			return err
		}
		r.warnOnce(dir.SetMode(".", f.record.Mode|0o700))
	}
	if f.wasEmpty {
		return nil
	}
	return r.startReserving(f)
}

// finishFolder gives a folder its mode and time, and adds it to the batch so that the names in it are synced.
func (r *restorer) finishFolder(f *folder) error {
	dir, err := r.handles.open(f.location)
	if err != nil {
		return r.skip(f.path, err)
	}
	// Open it first, because its mode may forbid that.
	self, err := dir.OpenFile(".", os.O_RDONLY)
	if err != nil {
		return r.skip(f.path, err)
	}
	if f.hasAttributes() {
		r.setAttributes(dir, ".", self, f.record)
	}
	return r.addToBatch(unsynced{file: self, path: f.path})
}
