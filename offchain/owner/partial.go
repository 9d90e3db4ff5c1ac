package owner

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/por"
)

var errBusy = errors.New("another get is writing it")

// partial is an unfinished download that this process has to itself.
type partial struct {
	*os.File
	lock *flock.Flock
}

// claimPartial opens the hidden file in which a stored file is assembled for a
// path. Its name can be guessed, so it takes over nothing but a private regular file.
func claimPartial(path string, id por.FileID) (*partial, error) {
	dir, base := filepath.Split(path)
	sum := sha256.Sum256(append(id[:], base...))
	name := fmt.Sprintf("%s.cumulus-%x.part", dir, sum[:8])
	if info, err := os.Lstat(name); err == nil && (!info.Mode().IsRegular() || !isPrivate(info)) {
		if err := os.Remove(name); err != nil {
			return nil, err
		}
	}
	lock := flock.New(name)
	if locked, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, errBusy
	}
	file, err := os.OpenFile(name, os.O_RDWR, 0)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	p := &partial{File: file, lock: lock}
	opened, openedErr := file.Stat()
	named, namedErr := os.Lstat(name)
	if openedErr != nil || namedErr != nil || !os.SameFile(opened, named) {
		return nil, errors.Join(errBusy, p.Close())
	}
	return p, nil
}

// workFile is where a stored file is assembled.
type workFile interface {
	layout.Work
	io.Closer
	Name() string
}

// claimStream opens the file in the home in which a stored file is assembled for
// a writer. While another stream has that one, it returns one that does not last.
func (c *Client) claimStream(id por.FileID) (workFile, error) {
	dir, err := c.transfersDir()
	if err != nil {
		return nil, err
	}
	work, err := claimPartial(filepath.Join(dir, "stream"), id)
	if errors.Is(err, errBusy) {
		return c.scratch()
	}
	return work, err
}

func (p *partial) Close() error { return errors.Join(p.File.Close(), p.lock.Close()) }
