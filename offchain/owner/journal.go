package owner

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	journalVersion = 1
	// journalLife is how long an entry waits for its command to be run again.
	journalLife = 30 * 24 * time.Hour
)

// record is what a put or a renewal must remember to go on after a crash.
type record struct {
	Version int `json:"version"`
	// FileID may be sent with the content that has this SHA256, and no other.
	FileID []byte `json:"file_id,omitempty"`
	SHA256 []byte `json:"sha256,omitempty"`
	// Server is who holds the chunks sent so far.
	Server string `json:"server,omitempty"`
	// Receipt, in protobuf, is saved before it is sent to the chain. No other
	// is sent while it could still become a deal.
	Receipt []byte `json:"receipt,omitempty"`
}

// entry is a record that this process has to itself. Its file is named after
// the job, a hash of what was asked for, so that a rerun finds it.
type entry struct {
	record
	path string
	lock *flock.Flock
}

func parseRecord(text []byte) (record, error) {
	var r record
	if err := json.Unmarshal(text, &r); err != nil {
		return record{}, err
	}
	if r.Version != journalVersion {
		return record{}, fmt.Errorf("it has version %d, and this program reads version %d", r.Version, journalVersion)
	}
	if _, err := r.receipt(); err != nil {
		return record{}, err
	}
	if len(r.FileID) != len(r.SHA256) || len(r.FileID) != 0 && len(r.FileID) != 32 {
		return record{}, errors.New("its file id or hash has the wrong length")
	}
	return r, nil
}

// receipt returns the saved receipt, or nil.
func (r record) receipt() (receipt *types.Receipt, err error) {
	if len(r.Receipt) > 0 {
		receipt = new(types.Receipt)
		if err = receipt.Unmarshal(r.Receipt); err == nil {
			err = receipt.Offer.Validate()
		}
	}
	return receipt, err
}

// claim returns an entry that an interrupted run of a job left and that fits, or
// else a new one, which is not on disk until it is saved. The caller closes it.
func (c *Client) claim(job string, fits func(*entry) (bool, error)) (*entry, error) {
	dir, err := c.transfersDir()
	if err != nil {
		return nil, err
	}
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		path := filepath.Join(dir, file.Name())
		if info, err := file.Info(); err == nil && time.Since(info.ModTime()) > journalLife {
			if err := removeIfExists(path); err != nil {
				return nil, err
			}
		} else if strings.HasPrefix(file.Name(), job+"-") && strings.HasSuffix(path, ".json") {
			if e, err := claimFile(path, fits); e != nil || err != nil {
				return e, err
			}
		}
	}
	return newEntry(filepath.Join(dir, job+"-"+rand.Text()+".json")), nil
}

func newEntry(path string) *entry {
	return &entry{record: record{Version: journalVersion}, path: path, lock: flock.New(path + ".lock")}
}

// claimFile returns nil if the entry is in use, gone or does not fit.
func claimFile(path string, fits func(*entry) (bool, error)) (claimed *entry, err error) {
	e := newEntry(path)
	if locked, err := e.lock.TryLock(); err != nil || !locked {
		return nil, err
	}
	defer func() {
		if claimed == nil {
			closeInto(&err, e)
		}
	}()
	text, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, e.remove()
	}
	if err == nil {
		e.record, err = parseRecord(text)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s, left by an interrupted run (%w): look in `cumulusd owner ls` for its deal, then delete it", path, err)
	}
	if ok, err := fits(e); err != nil || !ok {
		return nil, err
	}
	return e, nil
}

func (e *entry) save() error {
	text, err := json.Marshal(e.record)
	if err != nil {
		return err
	}
	if err := e.lock.Lock(); err != nil {
		return err
	}
	return durable.Replace(e.path, text)
}

func (e *entry) remove() error {
	return errors.Join(removeIfExists(e.path), removeIfExists(e.lock.Path()))
}

// Close lets another run have the entry.
func (e *entry) Close() error { return e.lock.Close() }

// interrupted reports whether any run of a job is unfinished.
func (c *Client) interrupted(job string) bool {
	dir, err := c.transfersDir()
	if err != nil {
		return false
	}
	entries, err := fs.Glob(os.DirFS(dir), job+"-*.json")
	return err == nil && len(entries) > 0
}
