package homestate

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
)

var (
	// ErrReset is the warning that no copy of the state could be read.
	ErrReset = errors.New("this home has forgotten its monthly limit and any rotation of its S3 credentials")
	// ErrNotSaved means that a change could not be written to the disk.
	ErrNotSaved = errors.New("the home's state cannot be saved")
)

// names are the two copies of the state. The first is where version 1 kept its only one.
var names = []string{"memory.json", "memory.copy.json"}

const lockName = "memory.json.lock"

// File is the state in a vault's folder. It is safe for concurrent use, and any number of processes may share the folder.
//
// The state is kept in two copies, each with a checksum. They are overwritten in place, one after the
// other. So a crash leaves at least one of them intact, a copy that is damaged, missing or old is restored
// from the other, and on most file systems saving works on a full disk.
type File struct {
	dir  string
	warn func(error)

	mu sync.Mutex
	// unsaved is the state while it cannot be written. It takes the place of the revision on disk that has the same number.
	unsaved *revision
}

// New returns the state in dir, without touching the disk. warn, if set, is told of ErrReset and ErrNotSaved.
func New(dir string, warn func(error)) *File {
	if warn == nil {
		warn = func(error) {}
	}
	return &File{dir: dir, warn: warn}
}

// Load returns the state, and creates it on first use. Its only error is ErrVersion.
func (f *File) Load() (State, error) { return f.update(nil, false) }

// Update changes the state, unless change returns an error. If the change cannot be saved, Update
// warns and succeeds: this File remembers the change, and saves it as soon as it can.
func (f *File) Update(change func(*State) error) (State, error) { return f.update(change, false) }

// Commit is Update for a change that the user has asked for. If that cannot be saved, it fails with ErrNotSaved.
func (f *File) Commit(change func(*State) error) (State, error) { return f.update(change, true) }

func (f *File) update(change func(*State) error, mustSave bool) (State, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	unlock, lockErr := f.lock()
	defer unlock()

	current, order, settled, err := f.read()
	if err != nil || change == nil && settled {
		return current.State, err
	}
	if change != nil {
		if err := change(&current.State); err != nil {
			return current.State, err
		}
	}
	if err = lockErr; err == nil {
		err = f.write(revision{current.State, current.sequence + 1}, order)
	}
	if err == nil {
		f.unsaved = nil
		return current.State, nil
	}
	if err = fmt.Errorf("%w: %w", ErrNotSaved, err); mustSave {
		return current.State, err
	}
	if f.unsaved == nil {
		f.warn(err)
	}
	f.unsaved = &current
	return current.State, nil
}

// lock keeps other processes out. The caller may call unlock even after an error.
func (f *File) lock() (unlock func(), err error) {
	lock := flock.New(filepath.Join(f.dir, lockName))
	if err = os.MkdirAll(f.dir, 0o700); err == nil {
		err = lock.Lock()
	}
	return func() { _ = lock.Unlock() }, err // The lock ends with the process at the latest.
}

// read returns the newest state, and the order in which to overwrite the copies: the best one last.
// settled is whether both copies already hold that state.
func (f *File) read() (newest revision, order []string, settled bool, err error) {
	var (
		intact []revision
		damage error
	)
	for _, name := range names {
		path := filepath.Join(f.dir, name)
		r, err := readCopy(path)
		switch {
		case errors.Is(err, ErrVersion):
			return revision{}, nil, false, fmt.Errorf("%s: %w", path, err)
		case err == nil && len(intact) > 0 && newest.sequence == 0:
			// An older program has changed the first copy since we wrote both, so that one is the newer.
			newest.sequence, order = r.sequence+1, slices.Insert(order, 0, path)
		case err == nil && (len(intact) == 0 || r.sequence > newest.sequence):
			newest, order = r, append(order, path)
		default:
			order = slices.Insert(order, 0, path)
		}
		if err == nil {
			intact = append(intact, r)
		} else if !errors.Is(err, fs.ErrNotExist) {
			damage = fmt.Errorf("%s is damaged (%w)", path, err)
		}
	}
	switch {
	case f.unsaved != nil && f.unsaved.sequence >= newest.sequence:
		return *f.unsaved, order, false, nil
	case len(intact) == 0:
		if newest.State = newState(); damage != nil {
			f.warn(fmt.Errorf("%w, so %w", damage, ErrReset))
		}
	}
	return newest, order, len(intact) == len(names) && intact[0].sequence == intact[1].sequence && intact[0].sequence > 0, nil
}

func readCopy(path string) (revision, error) {
	file, err := os.Open(path)
	if err != nil {
		return revision{}, err
	}
	defer file.Close() //nolint:errcheck // It is only read.
	text, err := io.ReadAll(io.LimitReader(file, 16*fileSize))
	if err != nil {
		return revision{}, err
	}
	return decode(text)
}

// write succeeds once the first path is written. If that fails, it leaves the second alone, which may be the only intact copy.
func (f *File) write(r revision, paths []string) error {
	text, err := r.encode()
	if err != nil {
		return err
	}
	if err := overwrite(paths[0], text); err != nil {
		return err
	}
	_ = overwrite(paths[1], text) // The next call finds this copy behind, and tries again.
	return nil
}

func overwrite(path string, text []byte) error {
	_, statErr := os.Stat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(text); err == nil {
		err = errors.Join(file.Truncate(int64(len(text))), durable.Sync(file))
	}
	if err = errors.Join(err, file.Close()); err == nil && statErr != nil {
		err = durable.SyncFolder(filepath.Dir(path))
	}
	return err
}
