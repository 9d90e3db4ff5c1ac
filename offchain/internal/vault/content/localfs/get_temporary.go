package localfs

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"

	"golang.org/x/sys/unix"
)

// temporaryPattern matches what temporaryName returns, in any case.
var temporaryPattern = regexp.MustCompile(`(?i)^\.cumulus-(get|part|names)-[0-9a-f]{16}$`)

// temporaryName is the same in every run, so that a rerun finds what an earlier run left.
// It is short however long the name is.
func temporaryName(kind, name string) string {
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf(".cumulus-%s-%x", kind, sum[:8])
}

// partialName is the name under which a file or link is written until it is whole.
func partialName(name string) string { return temporaryName("part", name) }

// marker is an empty file which says that a Get has not finished. A running Get holds
// a lock on it, because a second one would write to the same temporary files.
type marker struct {
	dir  directory
	name string
	lock file
}

func placeMarker(dir directory, name string) (*marker, error) {
	if found, err := dir.Stat(name); err == nil && !found.isRegular() {
		if err := dir.Remove(name); err != nil {
			return nil, err
		}
	}
	lock, err := dir.OpenFile(name, os.O_WRONLY|os.O_CREATE)
	if err != nil {
		return nil, err
	}
	// Any other error means that this file system has no locks, and Get goes on without one.
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return nil, errors.Join(ErrBusy, lock.Close())
	}
	return &marker{dir: dir, name: name, lock: lock}, nil
}

func (m *marker) unlock() {
	if m.lock != nil {
		_ = m.lock.Close() // Nothing was written to it.
		m.lock = nil
	}
}

// remove closes the marker first, since network shares do not remove an open file at once.
func (m *marker) remove() error {
	m.unlock()
	return ignoreNotExist(m.dir.Remove(m.name))
}

func ignoreNotExist(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
