// Package catalog keeps all that a server knows of its files apart from their
// chunks. Each file has a record and the hash of each chunk, and, unless it is
// a member of sets, its keys.
//
// They are plain files, and records are replaced by renaming. So, unlike with
// an embedded database, any number of commands can read while the daemon writes.
package catalog

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
)

const (
	recordSuffix = ".json"
	keysSuffix   = ".keys"
	leavesSuffix = ".leaves"

	folderMode = 0o700

	// readers is how many records are read at once, which lets a disk sort its seeks.
	readers = 16
)

// ErrDamaged marks keys or chunk hashes that are missing or not as they were written.
var ErrDamaged = errors.New("the catalog is damaged")

// Catalog is safe for concurrent use, but calls that change the same file must
// not overlap, and only the process that holds the home's lock may make them.
type Catalog struct {
	folder string

	mu    sync.RWMutex
	files map[por.FileID]*File
	// unreadable says why each record that could not be loaded was not.
	unreadable map[string]error

	// The rest is derived from files.
	usage            Usage
	accounts         map[string]account
	customersPending int64
	deals            map[uint64]bool
	damaged          map[string]map[por.FileID]struct{} // by owner
	watchers         []func(before, after *File)
}

// Open loads the records in a folder, which it creates. A record that it cannot
// read is left alone and reported by Unreadable, since the other deals must go on.
func Open(folder string) (*Catalog, error) {
	if err := os.MkdirAll(folder, folderMode); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	c := &Catalog{
		folder: folder, unreadable: map[string]error{}, files: map[por.FileID]*File{},
		accounts: map[string]account{}, deals: map[uint64]bool{}, damaged: map[string]map[por.FileID]struct{}{},
	}
	var loaders sync.WaitGroup
	for part := range slices.Chunk(entries, len(entries)/readers+1) {
		loaders.Go(func() { c.loadAll(part) })
	}
	loaders.Wait()
	return c, nil
}

func (c *Catalog) loadAll(entries []os.DirEntry) {
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), recordSuffix) {
			continue
		}
		path := filepath.Join(c.folder, entry.Name())
		if err := c.load(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			c.mu.Lock()
			c.unreadable[path] = fmt.Errorf("%s: %w", path, err)
			c.mu.Unlock()
		}
	}
}

func (c *Catalog) load(path string) error {
	encoded, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	f, err := decodeFile(encoded)
	if err != nil {
		return err
	}
	if path != c.path(f.FileID(), recordSuffix) {
		return errors.New("it is the record of another file")
	}
	c.index(f.FileID(), &f)
	return nil
}

// Unreadable returns why records could not be loaded, or nil.
func (c *Catalog) Unreadable() error {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return errors.Join(slices.Collect(maps.Values(c.unreadable))...)
}

// Get returns a copy of a record, which the caller may change and Save.
func (c *Catalog) Get(id por.FileID) (File, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	held, ok := c.files[id]
	if !ok {
		return File{}, false
	}
	return held.clone(), true
}

// All returns every record, in no order, for work that is done once at the start.
// The caller must not change them.
func (c *Catalog) All() []*File {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return slices.AppendSeq(make([]*File, 0, len(c.files)), maps.Values(c.files))
}

// FreeSpace is what is left on the catalog's disk.
func (c *Catalog) FreeSpace() (uint64, error) { return store.FreeSpace(c.folder) }

// Add durably stores a new file's record and keys, and returns the record.
// It fails with fs.ErrExist if the id has a record, even an unreadable one.
// A member has its KeysHash already, and is given no keys.
func (c *Catalog) Add(f File, publicKey, provingKey []byte) (File, error) {
	if _, err := os.Stat(c.path(f.FileID(), recordSuffix)); err == nil {
		return File{}, fs.ErrExist
	}
	if f.Version = f.lowestVersion(); !f.IsMember() {
		f.KeysHash = HashKeys(publicKey, provingKey)
		if err := durable.Replace(c.path(f.FileID(), keysSuffix), slices.Concat(publicKey, provingKey)); err != nil {
			return File{}, err
		}
	}
	if err := durable.Replace(c.path(f.FileID(), leavesSuffix), nil); err != nil {
		return File{}, err
	}
	return f, c.Save(f)
}

// Save durably replaces a record.
func (c *Catalog) Save(f File) error {
	encoded, err := encodeFile(f)
	if err != nil {
		return err
	}
	if err := durable.Replace(c.path(f.FileID(), recordSuffix), encoded); err != nil {
		return err
	}
	c.index(f.FileID(), new(f.clone()))
	return nil
}

// Remove forgets a file.
func (c *Catalog) Remove(id por.FileID) error {
	if err := os.RemoveAll(c.path(id, recordSuffix)); err != nil {
		return err
	}
	c.index(id, nil)
	return errors.Join(os.RemoveAll(c.path(id, keysSuffix)), os.RemoveAll(c.path(id, leavesSuffix)))
}

// Deleted reports whether a file's record is gone, even by another process's doing.
func (c *Catalog) Deleted(f File) bool {
	_, err := os.Stat(c.path(f.FileID(), recordSuffix))
	return errors.Is(err, fs.ErrNotExist)
}

func (c *Catalog) index(id por.FileID, f *File) {
	c.mu.Lock()
	defer c.mu.Unlock()
	old := c.files[id]
	if old != nil {
		c.count(old, -1)
		delete(c.files, id)
	}
	if f != nil {
		c.count(f, 1)
		c.files[id] = f
	}
	if len(c.unreadable) > 0 {
		delete(c.unreadable, c.path(id, recordSuffix))
	}
	if old != nil || f != nil {
		for _, changed := range c.watchers {
			changed(old, f)
		}
	}
}

func (c *Catalog) path(id por.FileID, suffix string) string {
	return filepath.Join(c.folder, fmt.Sprintf("%x%s", id[:], suffix))
}
