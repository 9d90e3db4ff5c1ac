// Package durable writes small files that survive a power cut. They have mode 0600.
package durable

import (
	"errors"
	"os"
	"path/filepath"
)

// TempSuffix ends the name of what a crash may leave beside a file.
const TempSuffix = ".tmp"

// Sync flushes a file to disk. It is a variable so that tests can see what a power cut would keep.
var Sync = (*os.File).Sync

// Replace gives a file new content, all at once.
func Replace(path string, content []byte) error { return ReplaceWith(path, writing(content)) }

// ReplaceWith is Replace for content that a function writes to an empty file.
func ReplaceWith(path string, write func(*os.File) error) error {
	return publish(path, write, os.Rename)
}

// Create is Replace for a file that must not exist: if it does, it is kept and
// the error wraps fs.ErrExist.
func Create(path string, content []byte) error { return publish(path, writing(content), os.Link) }

func writing(content []byte) func(*os.File) error {
	return func(file *os.File) error {
		_, err := file.Write(content)
		return err
	}
}

func publish(path string, write func(*os.File) error, name func(from, to string) error) (err error) {
	folder := filepath.Dir(path)
	file, err := os.CreateTemp(folder, "."+filepath.Base(path)+".*"+TempSuffix)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(file.Name())) }()
	if err := errors.Join(write(file), Sync(file), file.Close()); err != nil {
		return err
	}
	if err := name(file.Name(), path); err != nil {
		return err
	}
	return SyncFolder(folder)
}

// Rename moves a file whose content is already synced.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(to))
}

// SyncFolder makes the names in a folder last.
func SyncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(Sync(folder), folder.Close())
}
