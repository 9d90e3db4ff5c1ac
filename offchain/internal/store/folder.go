package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/cumulusnet/cumulus/internal/durable"
)

const folderMode = 0o700

// folder is the path of a store on a disk. It does without gocloud's fileblob,
// which syncs nothing, makes a missing root again, and lists a folder that it
// cannot read as empty.
type folder string

func openFolder(path string) (backend, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return nil, &fs.PathError{Op: "open", Path: path, Err: syscall.ENOTDIR}
	}
	return folder(path), nil
}

func (f folder) path(key string) string { return filepath.Join(string(f), key) }

func (f folder) create() error {
	if err := os.MkdirAll(f.path(root), folderMode); err != nil {
		return err
	}
	// A parent that the server cannot open is not one in which it made the folder.
	if err := durable.SyncFolder(f.path("..")); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

func (f folder) read(_ context.Context, key string, offset, length int64) (io.ReadCloser, int64, error) {
	file, err := os.Open(f.path(key))
	if err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, 0, errors.Join(err, file.Close())
	}
	if length == toEnd {
		length = info.Size()
	}
	return &bulkReader{file, offset, offset + length}, info.Size(), nil
}

// write makes the object's own folder and none above it, so that nothing is
// written on the bare mount point of a disk that has gone.
func (f folder) write(_ context.Context, key string, data []byte) error {
	parent := filepath.Dir(f.path(key))
	if err := os.Mkdir(parent, folderMode); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := durable.ReplaceWith(f.path(key), func(file *os.File) error { return writeBulk(file, data) }); err != nil {
		return err
	}
	return durable.SyncFolder(filepath.Dir(parent))
}

func (f folder) list(_ context.Context, prefix string, _ []byte) (map[string]int64, []byte, error) {
	entries, err := os.ReadDir(f.path(prefix))
	if err != nil && !f.gone(err) {
		return nil, nil, err
	}
	sizes := make(map[string]int64, len(entries))
	for _, entry := range entries {
		if entry.IsDir() {
			sizes[prefix+entry.Name()+"/"] = 0
		} else if info, err := os.Stat(f.path(prefix + entry.Name())); err == nil {
			sizes[prefix+entry.Name()] = info.Size()
		} else if Damaged(err) {
			sizes[prefix+entry.Name()] = -1
		} else if !f.gone(err) {
			return nil, nil, err
		}
	}
	return sizes, nil, nil
}

func (f folder) remove(_ context.Context, key string) error { return os.RemoveAll(f.path(key)) }

func (f folder) tidy(prefix string) error { return os.RemoveAll(f.path(prefix)) }

func (folder) gone(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.EISDIR)
}

func (folder) damaged(err error) bool { return Damaged(err) }

// Damaged reports whether a disk says that a file's bytes or metadata are corrupt.
func Damaged(err error) bool {
	return slices.ContainsFunc(damageErrors, func(errno syscall.Errno) bool { return errors.Is(err, errno) })
}

func (f folder) free() (uint64, error) { return FreeSpace(f.path(root)) }

func (folder) close() error { return nil }

// FreeSpace is how many bytes can still be written on the disk of a path.
func FreeSpace(path string) (uint64, error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(path, &stat); err != nil {
		return 0, &fs.PathError{Op: "statfs", Path: path, Err: err}
	}
	return stat.Bavail * uint64(stat.Bsize), nil
}
