package access

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
)

const (
	fileName = "s3-keys.json"
	maxKeys  = 1000
	// maxFileSize holds maxKeys keys with the longest names, even if JSON escapes every byte of their buckets.
	maxFileSize = 2 << 20
)

var (
	// ErrDamaged means that the file is not as it was written. None of its keys works.
	ErrDamaged = errors.New("the file of named S3 keys is damaged, so none of them works")
	// ErrVersion means that a newer program has written the file. None of its keys works.
	ErrVersion = errors.New("it was written by a newer program")
	// ErrNameTaken refuses to give an existing key other rights.
	ErrNameTaken = errors.New("a key with this name has other rights")
	// ErrNoKey means that no key has the name.
	ErrNoKey = errors.New("this home has no S3 key with that name")
	// ErrTooMany refuses one more key.
	ErrTooMany = fmt.Errorf("a home can have at most %d named S3 keys", maxKeys)
)

// File is the named keys in a vault's folder. Any number of goroutines and processes may share it.
// Each call reads the file, and so sees every change that has returned before.
type File struct {
	path string
	// last spares the decoding while the file stays the same. Anyone who reaches the endpoint can cause a look-up.
	last atomic.Pointer[decoded]
}

// decoded is the file's text, with the keys in it.
type decoded struct {
	text []byte
	keys []Key
}

// New returns the keys in dir, without touching the disk.
func New(dir string) *File { return &File{path: filepath.Join(dir, fileName)} }

// List returns the keys, oldest first. It needs no lock, since a change replaces the file all at once.
func (f *File) List() ([]Key, error) {
	file, err := os.Open(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // It is only read.
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize))
	if err != nil {
		return nil, err
	}
	if last := f.last.Load(); last != nil && bytes.Equal(last.text, text) {
		return slices.Clone(last.keys), nil
	}
	keys, err := decode(text)
	if errors.Is(err, ErrVersion) {
		return nil, fmt.Errorf("%s: %w", f.path, err)
	} else if err != nil {
		return nil, fmt.Errorf("%w (%s: %w)", ErrDamaged, f.path, err)
	}
	f.last.Store(&decoded{text, keys})
	return slices.Clone(keys), nil
}

// Find returns the key with an access key id.
func (f *File) Find(id string) (key Key, found bool, err error) {
	keys, err := f.List()
	if at := slices.IndexFunc(keys, func(k Key) bool { return k.AccessKeyID == id }); at >= 0 {
		return keys[at], true, nil
	}
	return Key{}, false, err
}

// Add makes a random key. If a key with this name and these rights exists, Add returns that one instead.
func (f *File) Add(name string, rights Rights) (key Key, isNew bool, err error) {
	key = newKey(name, rights)
	if err := key.validate(); err != nil {
		return Key{}, false, err
	}
	unlock, err := f.lock()
	if err != nil {
		return Key{}, false, err
	}
	defer unlock()
	keys, err := f.List()
	switch at := indexOf(keys, name); {
	case err != nil:
		return Key{}, false, err
	case at >= 0 && keys[at].Rights == rights:
		return keys[at], false, nil
	case at >= 0:
		return Key{}, false, fmt.Errorf("%w (%q may %s)", ErrNameTaken, name, keys[at].Rights)
	case len(keys) >= maxKeys:
		return Key{}, false, ErrTooMany
	}
	return key, true, f.save(append(keys, key))
}

// Revoke deletes a key.
func (f *File) Revoke(name string) error {
	unlock, err := f.lock()
	if err != nil {
		return err
	}
	defer unlock()
	keys, err := f.List()
	if err != nil {
		return err
	}
	at := indexOf(keys, name)
	if at < 0 {
		return fmt.Errorf("%q: %w", name, ErrNoKey)
	}
	return f.save(slices.Delete(keys, at, at+1))
}

func indexOf(keys []Key, name string) int {
	return slices.IndexFunc(keys, func(k Key) bool { return k.Name == name })
}

// lock makes changes take turns, so that none can write back a key that another has just revoked.
func (f *File) lock() (unlock func(), err error) {
	lock := flock.New(f.path + ".lock")
	if err = os.MkdirAll(filepath.Dir(f.path), 0o700); err == nil {
		err = lock.Lock()
	}
	return func() { _ = lock.Unlock() }, err // The lock ends with the process at the latest.
}

func (f *File) save(keys []Key) error {
	text, err := encode(keys)
	if err != nil {
		return err
	}
	return durable.Replace(f.path, text)
}
