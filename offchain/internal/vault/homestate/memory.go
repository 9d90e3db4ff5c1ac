// Package homestate keeps what an owner's home must remember of her vault, and no volume can tell it.
package homestate

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const version = 1

// State is the content of the file.
type State struct {
	Version int `json:"version"`
	// Home ends the stamps of this home's writes.
	Home []byte `json:"home"`
	// Seen is the time of the highest stamp that this home has read.
	Seen   int64    `json:"seen,string"`
	Budget Spending `json:"budget"`
	// Payer is the account that last funded the vault from here, whose balance can so be read without its key.
	Payer string `json:"payer,omitempty"`
	// S3Salt is empty until the S3 credentials are rotated.
	S3Salt string `json:"s3_salt,omitempty"`
}

// HomeID is Home as stamps have it.
func (m State) HomeID() volume.HomeID { return volume.HomeID(m.Home) }

// File is the memory in a vault's folder. Any number of processes may share it.
type File struct{ Dir string }

func (f File) path() string { return filepath.Join(f.Dir, "memory.json") }

// Load reads the memory, and makes it on first use.
func (f File) Load() (State, error) {
	m, err := f.read()
	if errors.Is(err, fs.ErrNotExist) {
		return f.Update(func(*State) error { return nil })
	}
	return m, err
}

// Update changes the memory durably, unless change fails.
func (f File) Update(change func(*State) error) (m State, err error) {
	if err := os.MkdirAll(f.Dir, 0o700); err != nil {
		return m, err
	}
	lock := flock.New(f.path() + ".lock")
	if err := lock.Lock(); err != nil {
		return m, err
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()

	if m, err = f.read(); errors.Is(err, fs.ErrNotExist) {
		m = State{Version: version, Home: make([]byte, len(volume.HomeID{}))}
		rand.Read(m.Home)
	} else if err != nil {
		return m, err
	}
	if err := change(&m); err != nil {
		return m, err
	}
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return m, err
	}
	return m, durable.Replace(f.path(), append(text, '\n'))
}

func (f File) read() (m State, err error) {
	text, err := textfile.Read(f.path())
	if err != nil {
		return m, err
	}
	if err = json.Unmarshal(text, &m); err == nil && m.Version != version {
		return m, fmt.Errorf("%s has version %d, and this program reads version %d: use a newer cumulusd", f.path(), m.Version, version)
	}
	if err == nil && len(m.Home) != len(volume.HomeID{}) {
		err = errors.New("the home's id has the wrong length")
	}
	if err != nil {
		return m, fmt.Errorf("%s is damaged (%w): delete it, and set the monthly limit again with `cumulusd vault init --limit`", f.path(), err)
	}
	return m, nil
}
