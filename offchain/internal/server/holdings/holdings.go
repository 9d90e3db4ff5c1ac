// Package holdings is a server's files: their chunks in the store, their records
// in the catalog, and the copy of each record that lies beside the chunks. It is
// what all of the server's jobs stand on, and knows nothing of the chain.
package holdings

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/cores"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
)

// Holdings are safe for concurrent use. Opening them, Scrub and LoadKeys only
// read, and may be used while a daemon runs in the same home. Whoever changes a
// file must hold the home's lock, and the file's.
type Holdings struct {
	Catalog *catalog.Catalog
	Store   *store.Store
	// Cores keeps bulk work out of the way of proofs.
	Cores *cores.Scheduler
	// Log may be replaced before the first use.
	Log *slog.Logger

	// location is the store's, as it was configured.
	location string
	// catalogDisk watches the test writes to the catalog's disk.
	catalogDisk store.Watchdog
	// whole is set once the catalog has a record of all that the store holds.
	whole atomic.Bool

	mu sync.Mutex
	// locked holds, for each file in use, a channel that is closed afterwards.
	locked map[por.FileID]chan struct{}
}

// Open opens a home's catalog and the store at a location. It fails on a new
// location that is not the catalog's store, but waits for a store that has only
// gone from its place. The caller calls Close.
func Open(ctx context.Context, home, location string) (*Holdings, error) {
	files, err := catalog.Open(filepath.Join(home, "catalog"))
	if err != nil {
		return nil, fmt.Errorf("opening the catalog: %w", err)
	}
	last, err := files.Binding()
	if err != nil {
		return nil, err
	}
	h := &Holdings{
		Catalog: files, Log: slog.New(slog.DiscardHandler), location: location, locked: map[por.FileID]chan struct{}{},
		Cores: cores.New(2 * runtime.GOMAXPROCS(0)), // A proof also waits for the store.
	}
	h.catalogDisk.Limit = store.HangAfter
	if !strings.Contains(location, "://") && !filepath.IsAbs(location) {
		location = filepath.Join(home, location)
	}
	if h.Store, err = store.Open(ctx, location); err != nil {
		return nil, err
	}
	if _, err = h.recognize(ctx, last); h.moved(last) {
		if err == nil {
			err = h.Store.Verify(ctx)
		}
		if err != nil {
			return nil, errors.Join(h.advise(err), h.Close())
		}
	}
	return h, nil
}

// Close releases the store.
func (h *Holdings) Close() error { return h.Store.Close() }

// LoadKeys is cheap beside a proof, so nothing is cached and memory does not
// grow with the deals. A member has the keys of its set's own file.
func (h *Holdings) LoadKeys(ctx context.Context, f catalog.File) (por.PublicKey, por.Prover, error) {
	if f.IsMember() {
		// That file may have been deleted, and its id used again with other keys.
		own, held := h.Catalog.Get(por.FileID(f.KeysFrom))
		if !held || own.IsMember() || !bytes.Equal(own.KeysHash, f.KeysHash) {
			return nil, nil, Refusef("the set for which the upload was begun is gone; begin it again for a running set")
		}
		f = own
	}
	publicKey, provingKey, err := h.ReadKeys(ctx, f)
	if err != nil {
		return nil, nil, err
	}
	key, err := f.Scheme().LoadPublicKey(publicKey, int(f.Sectors))
	if err != nil {
		return nil, nil, err
	}
	prover, err := key.LoadProver(provingKey)
	return key, prover, err
}

// ReadKeys returns the keys of a file that is no member. If the catalog has lost them, it reads them from the store.
func (h *Holdings) ReadKeys(ctx context.Context, f catalog.File) (publicKey, provingKey []byte, err error) {
	if publicKey, provingKey, err = h.Catalog.Keys(f); err == nil || !f.Signed() {
		return publicKey, provingKey, err
	}
	keys, err := h.readCopy(ctx, f.FileID(), keysName)
	if err != nil {
		return nil, nil, err
	}
	return f.SplitKeys(keys)
}
