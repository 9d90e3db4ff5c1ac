package localfs

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/sys/unix"
)

// maxXattrBytes bounds the extended attributes of one path, since they are a part of its record.
// Linux allows 64 KiB for each, and ext4 has 4 KiB for all.
const maxXattrBytes = 1 << 20

// inode reaches the owner, the mode and the extended attributes of something local. It never follows a symbolic link.
type inode interface {
	stat() (status, error)
	// chown leaves an id of -1 as it is.
	chown(uid, gid int) error
	chmod(mode uint32) error
	listXattrs(into []byte) (int, error)
	getXattr(name string, into []byte) (int, error)
	setXattr(name string, value []byte) error
	removeXattr(name string) error
}

// pinned is an inode that the caller closes.
type pinned interface {
	inode
	io.Closer
}

// openInode is an open file or folder. Nobody can put another in its place.
type openInode struct{ file }

func (n openInode) fd() int                             { return int(n.Fd()) }
func (n openInode) stat() (status, error)               { return statFile(n.file) }
func (n openInode) chown(uid, gid int) error            { return unix.Fchown(n.fd(), uid, gid) }
func (n openInode) chmod(mode uint32) error             { return unix.Fchmod(n.fd(), mode) }
func (n openInode) listXattrs(into []byte) (int, error) { return unix.Flistxattr(n.fd(), into) }
func (n openInode) removeXattr(name string) error       { return unix.Fremovexattr(n.fd(), name) }

func (n openInode) getXattr(name string, into []byte) (int, error) {
	return unix.Fgetxattr(n.fd(), name, into)
}

func (n openInode) setXattr(name string, value []byte) error {
	return unix.Fsetxattr(n.fd(), name, value, 0)
}

// namedInode is a link, a FIFO or a device in an open folder. A link cannot be opened, and opening the others has effects.
type namedInode struct {
	dir  osDirectory
	name string
}

func (n namedInode) stat() (status, error)   { return n.dir.Stat(n.name) }
func (n namedInode) chmod(mode uint32) error { return n.dir.SetMode(n.name, mode) }

func (n namedInode) chown(uid, gid int) error {
	return unix.Fchownat(int(n.dir), n.name, uid, gid, unix.AT_SYMLINK_NOFOLLOW)
}

// path leads through the open folder. Without Linux's /proc it leads nowhere, and such entries have no extended attributes.
func (n namedInode) path() string {
	if n.dir == workingDirectory {
		return n.name
	}
	return fmt.Sprintf("/proc/self/fd/%d/%s", n.dir, n.name)
}

func (n namedInode) listXattrs(into []byte) (int, error) { return unix.Llistxattr(n.path(), into) }
func (n namedInode) removeXattr(name string) error       { return unix.Lremovexattr(n.path(), name) }

func (n namedInode) getXattr(name string, into []byte) (int, error) {
	return unix.Lgetxattr(n.path(), name, into)
}

func (n namedInode) setXattr(name string, value []byte) error {
	return unix.Lsetxattr(n.path(), name, value, 0)
}

// readSized calls read once to learn the size of a value, and then to get it.
func readSized(read func(into []byte) (int, error)) (value []byte, err error) {
	err = retry(func() error {
		size, err := read(nil)
		if err != nil || size == 0 {
			return err
		} else if size > maxXattrBytes {
			return errXattrsTooLarge
		}
		value = make([]byte, size)
		size, err = read(value)
		value = value[:max(size, 0)]
		return err
	})
	return value, err
}

// xattrNames returns none on a file system that has no extended attributes.
func xattrNames(n inode) ([]string, error) {
	list, err := readSized(n.listXattrs)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.ENOENT) {
		return nil, nil
	}
	return strings.FieldsFunc(string(list), func(r rune) bool { return r == 0 }), err
}

// readXattrs returns the extended attributes that can be read, and an error if there are others.
func readXattrs(n inode) (all map[string]string, failure error) {
	names, failure := xattrNames(n)
	total := 0
	for _, name := range names {
		value, err := readSized(func(into []byte) (int, error) { return n.getXattr(name, into) })
		if err == nil && total+len(name)+len(value) > maxXattrBytes {
			err = errXattrsTooLarge
		}
		if err != nil {
			failure = fmt.Errorf("%q: %w", name, err)
			continue
		}
		if total += len(name) + len(value); all == nil {
			all = make(map[string]string, len(names))
		}
		all[name] = string(value)
	}
	return all, failure
}
