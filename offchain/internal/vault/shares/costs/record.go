package costs

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
)

// The version is a part of the name, so programs that share a home never read or overwrite each other's versions.
const fileName, lockName = "costs.v1.json", "costs.lock"

// record is what a home remembers of the vault's costs.
type record struct {
	Deals    dealRecord `json:"deals"`
	Gas      gasRecord  `json:"gas"`
	TopUpGas sdk.Coins  `json:"top_up_gas"`
	Samples  []Sample   `json:"samples"`
}

func newRecord() record { return record{Deals: dealRecord{Ended: noSums()}} }

// envelope is a whole file.
type envelope struct {
	Record json.RawMessage `json:"record"`
	SHA256 string          `json:"sha256"`
}

func checksum(text []byte) string { return fmt.Sprintf("%x", sha256.Sum256(text)) }

// file keeps the record as well as it can, and reports no errors. A record that is
// missing, damaged or cannot be written only makes the next reading ask the chain for more.
type file struct {
	dir string
	mu  sync.Mutex
}

func (f *file) load() record {
	var sealed envelope
	r := newRecord()
	text, err := os.ReadFile(filepath.Join(f.dir, fileName))
	if err != nil || json.Unmarshal(text, &sealed) != nil || sealed.SHA256 != checksum(sealed.Record) || json.Unmarshal(sealed.Record, &r) != nil {
		return newRecord()
	}
	return r
}

// update changes the record while no other process does, and returns the result.
func (f *file) update(change func(*record)) record {
	f.mu.Lock()
	defer f.mu.Unlock()
	lock := flock.New(filepath.Join(f.dir, lockName))
	locked := os.MkdirAll(f.dir, 0o700) == nil && lock.Lock() == nil
	defer lock.Unlock() //nolint:errcheck // The lock ends with the process at the latest.

	r := f.load()
	if change(&r); locked {
		_ = f.save(r)
	}
	return r
}

func (f *file) save(r record) error {
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if text, err = json.Marshal(envelope{Record: text, SHA256: checksum(text)}); err != nil {
		return err
	}
	return durable.Replace(filepath.Join(f.dir, fileName), text)
}
