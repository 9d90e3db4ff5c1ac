package localfs

import (
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// directory is an open local folder. Its methods take the name of an entry in it, or "." for the
// folder itself, and none follows a symbolic link. Tests wrap it to imitate other file systems.
type directory interface {
	Stat(name string) (status, error)
	// OpenFile creates files with mode 0600.
	OpenFile(name string, flag int) (file, error)
	OpenDir(name string) (directory, error)
	Mkdir(name string) error
	Symlink(target, name string) error
	Readlink(name string) (string, error)
	// Mknod creates a FIFO or a device with mode 0600. kind is one of the constants unix.S_IF*.
	Mknod(name string, kind uint32, device volume.Device) error
	// Remove removes a file or a link, and RemoveDir an empty folder.
	Remove(name string) error
	RemoveDir(name string) error
	// Rename replaces whatever has the new name. RenameExclusive and Link fail
	// with fs.ErrExist instead, but not every file system has them.
	Rename(from, to string) error
	RenameExclusive(from, to string) error
	Link(from, to string) error
	// LinkFrom makes a hard link of an entry in another open folder.
	LinkFrom(folder file, from, to string) error
	// Inode is valid until Close.
	Inode(name string) inode
	// Pin is Inode for an entry that is to be changed. On Linux, nobody can put another in its place.
	Pin(name string) (pinned, error)
	SetMode(name string, mode uint32) error
	SetTime(name string, modified time.Time) error
	Close() error
}

// file is the part of *os.File that this package uses.
type file interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Readdirnames(count int) ([]string, error)
	Seek(offset int64, whence int) (int64, error)
	Truncate(size int64) error
	Sync() error
	Fd() uintptr
}

// status is what stat(2) says of an entry.
type status struct {
	// kind is one of the constants unix.S_IF*, and mode holds the other bits of st_mode.
	kind, mode uint32
	// allocated is the bytes that it takes on the disk.
	size, allocated   int64
	modified, changed time.Time
	owner, group      uint32
	// device is zero unless the entry is one.
	device        volume.Device
	id            fileID
	hasOtherNames bool
}

type fileID struct{ device, inode uint64 }

func (s status) isRegular() bool { return s.kind == unix.S_IFREG }
func (s status) isDir() bool     { return s.kind == unix.S_IFDIR }
func (s status) isLink() bool    { return s.kind == unix.S_IFLNK }
func (s status) isSocket() bool  { return s.kind == unix.S_IFSOCK }

// fileKinds has the constant unix.S_IF* for each kind of record that stands for something local.
var fileKinds = [...]uint32{
	volume.File: unix.S_IFREG, volume.Folder: unix.S_IFDIR, volume.Link: unix.S_IFLNK,
	volume.FIFO: unix.S_IFIFO, volume.CharDevice: unix.S_IFCHR, volume.BlockDevice: unix.S_IFBLK,
}

// recordKind returns volume.Deleted for what no record can stand for, such as a socket.
func (s status) recordKind() volume.Kind {
	return volume.Kind(max(slices.Index(fileKinds[:], s.kind), 0))
}

func isSpecial(kind volume.Kind) bool {
	return kind == volume.FIFO || kind == volume.CharDevice || kind == volume.BlockDevice
}

//nolint:unconvert // The types of these fields differ between systems.
func statWith(call func(*unix.Stat_t) error) (status, error) {
	var s unix.Stat_t
	if err := retry(func() error { return call(&s) }); err != nil {
		return status{}, err
	}
	found := status{
		kind: uint32(s.Mode) & unix.S_IFMT, mode: uint32(s.Mode) & 0o7777, size: s.Size, allocated: 512 * s.Blocks,
		modified: time.Unix(s.Mtim.Unix()), changed: time.Unix(s.Ctim.Unix()),
		owner: s.Uid, group: s.Gid, id: fileID{uint64(s.Dev), s.Ino}, hasOtherNames: s.Nlink > 1,
	}
	if found.kind == unix.S_IFCHR || found.kind == unix.S_IFBLK {
		found.device = volume.Device{Major: unix.Major(uint64(s.Rdev)), Minor: unix.Minor(uint64(s.Rdev))}
	}
	return found, nil
}

func statFile(f file) (status, error) {
	return statWith(func(s *unix.Stat_t) error { return unix.Fstat(int(f.Fd()), s) })
}

// retry repeats a system call that a signal has interrupted, as happens on network and FUSE mounts.
func retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// osDirectory is the file descriptor of a directory.
type osDirectory int

// workingDirectory takes whole paths as names. It must not be closed.
const workingDirectory = osDirectory(unix.AT_FDCWD)

func (d osDirectory) Stat(name string) (status, error) {
	return statWith(func(s *unix.Stat_t) error { return unix.Fstatat(int(d), name, s, unix.AT_SYMLINK_NOFOLLOW) })
}

// open does not block if a named pipe has taken the place of a file.
func (d osDirectory) open(name string, flag int) (fd int, err error) {
	err = retry(func() (err error) {
		fd, err = unix.Openat(int(d), name, flag|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0o600)
		return err
	})
	return fd, err
}

func (d osDirectory) OpenFile(name string, flag int) (file, error) {
	fd, err := d.open(name, flag)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

func (d osDirectory) OpenDir(name string) (directory, error) {
	fd, err := d.open(name, unix.O_RDONLY|unix.O_DIRECTORY)
	if err != nil {
		return nil, err
	}
	return osDirectory(fd), nil
}

func (d osDirectory) Mkdir(name string) error {
	return retry(func() error { return unix.Mkdirat(int(d), name, 0o777) })
}

func (d osDirectory) Symlink(target, name string) error {
	return retry(func() error { return unix.Symlinkat(target, int(d), name) })
}

func (d osDirectory) Readlink(name string) (string, error) {
	for size := 256; ; size *= 2 {
		buffer, count := make([]byte, size), 0
		err := retry(func() (err error) {
			count, err = unix.Readlinkat(int(d), name, buffer)
			return err
		})
		if err != nil {
			return "", err
		} else if count < size {
			return string(buffer[:count]), nil
		}
	}
}

func (d osDirectory) Remove(name string) error {
	return retry(func() error { return unix.Unlinkat(int(d), name, 0) })
}

func (d osDirectory) RemoveDir(name string) error {
	return retry(func() error { return unix.Unlinkat(int(d), name, unix.AT_REMOVEDIR) })
}

func (d osDirectory) Rename(from, to string) error {
	return retry(func() error { return unix.Renameat(int(d), from, int(d), to) })
}

func (d osDirectory) Link(from, to string) error {
	return retry(func() error { return unix.Linkat(int(d), from, int(d), to, 0) })
}

func (d osDirectory) LinkFrom(folder file, from, to string) error {
	return retry(func() error { return unix.Linkat(int(folder.Fd()), from, int(d), to, 0) })
}

func (d osDirectory) Inode(name string) inode { return namedInode{d, name} }

func (d osDirectory) SetMode(name string, mode uint32) error {
	err := retry(func() error { return unix.Fchmodat(int(d), name, mode, unix.AT_SYMLINK_NOFOLLOW) })
	if err == nil || d.setModeWithoutFlag(name, mode) == nil {
		return nil
	}
	return err
}

func (d osDirectory) SetTime(name string, modified time.Time) error {
	at, err := unix.TimeToTimespec(modified)
	if err != nil {
		return err
	}
	return retry(func() error {
		return unix.UtimesNanoAt(int(d), name, []unix.Timespec{at, at}, unix.AT_SYMLINK_NOFOLLOW)
	})
}

func (d osDirectory) Close() error { return unix.Close(int(d)) }

// readNames returns up to count names of a folder's entries, or all of them if count is 0.
func readNames(dir directory, count int) ([]string, error) {
	listing, err := dir.OpenFile(".", os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	names, err := listing.Readdirnames(count)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return names, errors.Join(err, listing.Close())
}
