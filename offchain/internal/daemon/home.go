package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// ErrLocked means that a daemon is running in a home.
var ErrLocked = errors.New("another daemon is running in this home")

// Lock claims a home for one daemon until unlock is called or the process ends,
// however it ends.
func Lock(home string) (unlock func() error, err error) {
	lock := flock.New(filepath.Join(home, "daemon.lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("lock the home: %w", err)
	}
	if !locked {
		return nil, fmt.Errorf("%w (%s): stop it first, or use another --home", ErrLocked, home)
	}
	return lock.Unlock, nil
}

// CreateSecret durably writes a file that only its owner can read. It appears
// whole or not at all, and a file that is already there is kept.
func CreateSecret(path string, content []byte) error {
	if err := writeFile(path, content, os.Link); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// writeFile writes a temporary file of mode 0600 and has publish give it its name.
func writeFile(path string, content []byte, publish func(from, to string) error) (err error) {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(folder, "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(file.Name())) }()
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := publish(file.Name(), path); err != nil {
		return err
	}
	entries, err := os.Open(folder) //nolint:gosec // The folder is in the user's home.
	if err != nil {
		return err
	}
	return errors.Join(entries.Sync(), entries.Close())
}
