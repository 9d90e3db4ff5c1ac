package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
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
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := durable.Create(path, content); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}
