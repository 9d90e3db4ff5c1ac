package localfs

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// pinnedInode is a descriptor that only holds on to an entry. Opening it has no effect on a device, and needs no permission.
type pinnedInode int

func (d osDirectory) Pin(name string) (pinned, error) {
	fd, err := d.open(name, unix.O_PATH)
	return pinnedInode(fd), err
}

// path leads to the very entry, and no further even if that is a link.
func (n pinnedInode) path() string { return fmt.Sprintf("/proc/self/fd/%d", int(n)) }

func (n pinnedInode) Close() error                        { return unix.Close(int(n)) }
func (n pinnedInode) chmod(mode uint32) error             { return unix.Chmod(n.path(), mode) }
func (n pinnedInode) listXattrs(into []byte) (int, error) { return unix.Listxattr(n.path(), into) }
func (n pinnedInode) removeXattr(name string) error       { return unix.Removexattr(n.path(), name) }

func (n pinnedInode) stat() (status, error) {
	return statWith(func(s *unix.Stat_t) error { return unix.Fstat(int(n), s) })
}

func (n pinnedInode) chown(uid, gid int) error {
	return unix.Fchownat(int(n), "", uid, gid, unix.AT_EMPTY_PATH)
}

func (n pinnedInode) getXattr(name string, into []byte) (int, error) {
	return unix.Getxattr(n.path(), name, into)
}

func (n pinnedInode) setXattr(name string, value []byte) error {
	return unix.Setxattr(n.path(), name, value, 0)
}

// setModeWithoutFlag is SetMode for Linux before 6.6, which cannot be told not to follow a link.
func (d osDirectory) setModeWithoutFlag(name string, mode uint32) error {
	n, err := d.Pin(name)
	if err != nil {
		return err
	}
	defer n.Close() //nolint:errcheck // Nothing was written through it.
	found, err := n.stat()
	if err != nil {
		return err
	} else if found.isLink() {
		return unix.ELOOP
	}
	if err := retry(func() error { return n.chmod(mode) }); !errors.Is(err, unix.ENOENT) || !found.isRegular() && !found.isDir() {
		return err
	}
	// There is no /proc.
	opened, err := d.OpenFile(name, os.O_RDONLY)
	if err != nil {
		return err
	}
	return errors.Join(openInode{opened}.chmod(mode), opened.Close())
}
