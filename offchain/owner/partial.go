package owner

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/por"
)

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
	errBusy := errors.New("another get is writing it")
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

func (p *partial) Close() error { return errors.Join(p.File.Close(), p.lock.Close()) }
