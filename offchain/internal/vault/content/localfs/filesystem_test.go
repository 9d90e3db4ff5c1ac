package localfs

import (
	"path/filepath"
	"sync"
	"time"
)

// fileSystem imitates another file system on top of the real one.
type fileSystem struct {
	// fold, if set, turns each name into the one that is stored.
	fold func(name string) string
	// before, if set, sees each call with the path that it is about, and may fail it. A
	// rename is shown with its old path, and then as "NewName". Calls come one at a time.
	before func(op, path string) error
}

func (s *fileSystem) base() directory {
	return simulatedDir{directory: workingDirectory, system: s, calls: new(sync.Mutex)}
}

type simulatedDir struct {
	directory
	system *fileSystem
	calls  *sync.Mutex
	// path is empty for the base, whose names are whole paths.
	path string
}

func (d simulatedDir) stored(name string) string {
	if d.system.fold == nil || d.path == "" || name == "." {
		return name
	}
	return d.system.fold(name)
}

func (d simulatedDir) call(op, name string, do func(name string) error) error {
	if name = d.stored(name); d.system.before != nil {
		d.calls.Lock()
		err := d.system.before(op, filepath.Join(d.path, name))
		if d.calls.Unlock(); err != nil {
			return err
		}
	}
	return do(name)
}

func (d simulatedDir) rename(op, from, to string, do func(from, to string) error) error {
	return d.call(op, from, func(from string) error {
		return d.call("NewName", to, func(to string) error { return do(from, to) })
	})
}

func (d simulatedDir) Stat(name string) (found status, err error) {
	err = d.call("Stat", name, func(name string) error { found, err = d.directory.Stat(name); return err })
	return found, err
}

func (d simulatedDir) Readlink(name string) (string, error) {
	return d.directory.Readlink(d.stored(name))
}

func (d simulatedDir) OpenFile(name string, flag int) (file, error) {
	opened := simulatedFile{dir: d, name: name}
	err := d.call("OpenFile", name, func(name string) (err error) { opened.file, err = d.directory.OpenFile(name, flag); return err })
	return opened, err
}

func (d simulatedDir) OpenDir(name string) (directory, error) {
	inner := d
	inner.path = filepath.Join(d.path, d.stored(name))
	err := d.call("OpenDir", name, func(name string) (err error) { inner.directory, err = d.directory.OpenDir(name); return err })
	return inner, err
}

func (d simulatedDir) Close() error {
	return d.call("CloseDir", ".", func(string) error { return d.directory.Close() })
}

func (d simulatedDir) Mkdir(name string) error  { return d.call("Mkdir", name, d.directory.Mkdir) }
func (d simulatedDir) Remove(name string) error { return d.call("Remove", name, d.directory.Remove) }

func (d simulatedDir) RemoveDir(name string) error {
	return d.call("RemoveDir", name, d.directory.RemoveDir)
}

func (d simulatedDir) Symlink(target, name string) error {
	return d.call("Symlink", name, func(name string) error { return d.directory.Symlink(target, name) })
}

func (d simulatedDir) Rename(from, to string) error {
	return d.rename("Rename", from, to, d.directory.Rename)
}

func (d simulatedDir) RenameExclusive(from, to string) error {
	return d.rename("RenameExclusive", from, to, d.directory.RenameExclusive)
}

func (d simulatedDir) Link(from, to string) error {
	return d.rename("Link", from, to, d.directory.Link)
}

func (d simulatedDir) LinkFrom(folder file, from, to string) error {
	return d.call("LinkFrom", to, func(to string) error { return d.directory.LinkFrom(folder, d.stored(from), to) })
}

func (d simulatedDir) SetMode(name string, mode uint32) error {
	return d.call("SetMode", name, func(name string) error { return d.directory.SetMode(name, mode) })
}

func (d simulatedDir) SetTime(name string, modified time.Time) error {
	return d.call("SetTime", name, func(name string) error { return d.directory.SetTime(name, modified) })
}

type simulatedFile struct {
	file
	dir  simulatedDir
	name string
}

func (f simulatedFile) ReadAt(data []byte, offset int64) (count int, err error) {
	err = f.dir.call("Read", f.name, func(string) error { count, err = f.file.ReadAt(data, offset); return err })
	return count, err
}

func (f simulatedFile) WriteAt(data []byte, offset int64) (count int, err error) {
	err = f.dir.call("Write", f.name, func(string) error { count, err = f.file.WriteAt(data, offset); return err })
	return count, err
}

// Sync is only shown to before. The tests cut no real power, and run faster without it.
func (f simulatedFile) Sync() error {
	return f.dir.call("Sync", f.name, func(string) error { return nil })
}
