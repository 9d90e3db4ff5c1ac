package server

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

// Holdings are a server's files. Its exported methods only read, so they may be
// used while a daemon runs in the same home. They are safe for concurrent use.
type Holdings struct {
	catalog *catalog.Catalog
	store   *store.Store
	// cores keeps bulk work out of the way of proofs.
	cores *scheduler
}

// OpenHoldings opens a home's catalog and its store. The caller calls Close.
func OpenHoldings(ctx context.Context, home string, config StoreConfig) (*Holdings, error) {
	files, err := catalog.Open(filepath.Join(home, "catalog"))
	if err != nil {
		return nil, fmt.Errorf("opening the catalog: %w", err)
	}
	location := config.Location
	if !strings.Contains(location, "://") && !filepath.IsAbs(location) {
		location = filepath.Join(home, location)
	}
	chunks, err := store.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	h := &Holdings{catalog: files, store: chunks, cores: newScheduler()}
	if err := h.checkLocation(ctx, config.Location); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// checkLocation catches a forgotten --store, under which every deal would fail.
// A store that the files were copied to passes.
func (h *Holdings) checkLocation(ctx context.Context, location string) error {
	last, err := h.catalog.Location()
	if err != nil || last == "" || last == location {
		return err
	}
	var missing error
	for _, f := range h.catalog.All() {
		if len(f.Receipts) == 0 {
			continue
		}
		if present, err := h.store.Present(ctx, f.Layout()); err != nil || present > 0 {
			return err
		}
		missing = fmt.Errorf("the files are in the store %q, and %q has none of them: pass that with --store, or copy them over "+
			"(or, to give them up, delete catalog/store-location)", last, location)
	}
	return missing
}

// Close releases the store.
func (h *Holdings) Close() error { return h.store.Close() }
