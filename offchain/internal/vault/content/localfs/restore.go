package localfs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	errAlsoFolder = errors.New("the vault also has a folder of that name: get this file alone")
	errTemporary  = errors.New("it has the name of a temporary file of `get`: get it alone, or remove it from the vault")
)

// folder is a folder's record with its name below the root.
type folder struct {
	name   string
	record volume.Record
}

// hasAttributes is false of a folder that is only implied, or an S3 client's.
func hasAttributes(r volume.Record) bool { return r.Kind == volume.Folder && r.Stamp != volume.Stamp{} }

// restore writes records below a root. The root confines every call, and no link is ever passed through.
type restore struct {
	ctx     context.Context
	tree    *tree.Tree
	fetcher *tree.Fetcher
	options GetOptions
	root    *os.Root
	reader  reader
	queue   queue

	// made is the last folder known to be one, with all above it.
	made string
	// folders get their modes and times last, as writing in them would spoil those.
	folders     []folder
	got         Got
	done, total int64
	incomplete  bool
}

func (r *restore) advance(bytes int64) {
	if r.done += bytes; r.options.Progress != nil {
		r.options.Progress(min(r.done, r.total), r.total)
	}
}

// skip names a path that cannot be written. A full or failing disk stops the job instead.
func (r *restore) skip(record volume.Record, err error) error {
	for _, fatal := range []error{syscall.ENOSPC, syscall.EDQUOT, syscall.EIO, syscall.EROFS} {
		if errors.Is(err, fatal) {
			return fmt.Errorf("cannot write %q: %w; the same command goes on from here", record.Path, cause(err))
		}
	}
	r.incomplete = r.incomplete || tree.IsLoss(err)
	r.options.Skip(record.Path, cause(err))
	return nil
}

func (r *restore) entry(name string, record volume.Record) error {
	isFolder := tree.IsFolder(record)
	if isFolder {
		name = strings.TrimSuffix(name, "/")
	}
	if err := tree.CheckPath(name); err != nil {
		return r.skip(record, fmt.Errorf("no local file can have its name, as %w: get it alone, or over S3", err))
	}
	if temporaryPath.MatchString(name) {
		return r.skip(record, errTemporary)
	}
	if isFolder {
		if err := r.makeFolder(name); err != nil {
			return r.skip(record, err)
		}
		r.shield(name, record)
		r.got.Entries++
		if r.folders = append(r.folders, folder{name, record}); len(r.folders) >= maxQueued {
			return r.closeFolders(name)
		}
		return nil
	}
	if _, both, err := r.tree.Folder(r.ctx, tree.AsFolder(record.Path)); err != nil {
		return err
	} else if both {
		return r.skip(record, errAlsoFolder)
	}
	if err := r.makeFolder(path.Dir(name)); err != nil {
		return r.skip(record, err)
	}
	return r.leaf(name, record)
}

// makeFolder makes name a real folder that can be written in, in the place of any file or link.
func (r *restore) makeFolder(name string) error {
	if name == "." || strings.HasPrefix(r.made+"/", name+"/") {
		return nil
	}
	if err := r.makeFolder(path.Dir(name)); err != nil {
		return err
	}
	info, err := r.root.Lstat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = r.root.Mkdir(name, 0o777)
	case err == nil && info.IsDir():
		err = r.makeWritable(name)
	case err == nil:
		if err = r.root.Remove(name); err == nil {
			err = r.root.Mkdir(name, 0o777)
		}
	}
	if err == nil {
		r.made = name
	}
	return err
}

func (r *restore) makeWritable(folder string) error {
	info, err := r.root.Lstat(folder)
	if err != nil || info.Mode()&0o700 == 0o700 {
		return err
	}
	return r.root.Chmod(folder, info.Mode()|0o700)
}

func (r *restore) leaf(name string, record volume.Record) error {
	if record.Kind == volume.File {
		return r.enqueue(name, record)
	}
	partial := partialName(name)
	err := errors.Join(r.root.RemoveAll(partial), r.root.Symlink(record.Target, partial))
	if err == nil {
		err = r.publish(partial, name, record)
	}
	if err != nil {
		return r.skip(record, err)
	}
	return nil
}

func partialName(name string) string {
	return path.Join(path.Dir(name), temporaryName("part", path.Base(name)))
}

// publish gives a whole file or link its mode, time and name.
func (r *restore) publish(partial, name string, record volume.Record) error {
	if err := r.setAttributes(partial, record); err != nil {
		return err
	}
	if partial != name {
		if err := r.root.Rename(partial, name); err != nil {
			return errors.Join(err, r.root.Remove(partial))
		}
	}
	r.got.Entries++
	r.got.Bytes += record.Size()
	return nil
}

// setAttributes leaves out a file's setuid and setgid bits: its owner is not
// stored, so they would hand out the rights of whoever gets it.
func (r *restore) setAttributes(name string, record volume.Record) error {
	mode := fs.FileMode(record.Mode).Perm()
	for bit, flag := range specialBits {
		if record.Mode&bit != 0 && (record.Kind == volume.Folder || flag == fs.ModeSticky) {
			mode |= flag
		}
	}
	modified, err := unix.TimeToTimespec(record.Modified)
	if err != nil {
		return err
	}
	parent, err := r.root.Open(path.Dir(name))
	if err != nil {
		return err
	}
	err = unix.UtimesNanoAt(int(parent.Fd()), path.Base(name), []unix.Timespec{modified, modified}, unix.AT_SYMLINK_NOFOLLOW)
	if err := errors.Join(err, parent.Close()); err != nil || record.Kind == volume.Link {
		return err
	}
	return r.root.Chmod(name, mode)
}

// shield keeps other users out of a private folder before anything is written in it.
func (r *restore) shield(name string, record volume.Record) {
	if hasAttributes(record) && record.Mode&0o055 != 0o055 {
		_ = r.root.Chmod(name, fs.FileMode(record.Mode).Perm()|0o700) // closeFolder meets the same failure, and names it.
	}
}

// closeFolders finishes all folders but one, if any is named, and those above it.
// It goes from the inside out, since a folder's mode may shut it.
func (r *restore) closeFolders(except string) error {
	if err := r.flush(); err != nil {
		return err
	}
	staysOpen := func(f folder) bool { return strings.HasPrefix(except+"/", f.name+"/") }
	for _, f := range slices.Backward(r.folders) {
		if !staysOpen(f) {
			r.closeFolder(f)
		}
	}
	r.folders = slices.DeleteFunc(r.folders, func(f folder) bool { return !staysOpen(f) })
	return nil
}

func (r *restore) closeFolder(f folder) {
	if !hasAttributes(f.record) {
		return
	}
	if err := r.setAttributes(f.name, f.record); err != nil {
		r.options.Skip(f.record.Path, cause(err))
	}
}
