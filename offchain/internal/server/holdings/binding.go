package holdings

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

func (h *Holdings) moved(last catalog.Binding) bool {
	return last.Location != "" && last.Location != h.location
}

// recognize tells the store which identity to expect, and returns it. That is
// none for a catalog that names none, and for a move that leaves no receipt behind.
func (h *Holdings) recognize(ctx context.Context, last catalog.Binding) (id string, err error) {
	bound := h.Catalog.Usage().Owed > 0
	// A file whose deals are over can still be fetched and renewed, unless the operator has moved on.
	owed := func(f *catalog.File) bool { return f.Owed() || !bound && !h.moved(last) && f.Signed() }
	switch {
	case last.ID != "" && (bound || !h.moved(last)):
		id = last.ID
	case last.Location != "" && slices.ContainsFunc(h.Catalog.All(), owed):
		// A catalog from before identities knows its store by the files, unless it is
		// a backup so old that the store has been given an identity since.
		if _, err := h.Store.Identity(ctx); err == nil {
			break
		} else if !errors.Is(err, store.ErrMissing) {
			return "", err
		}
		stored, err := h.Store.Files(ctx)
		if err != nil {
			return "", err
		}
		if !slices.ContainsFunc(h.Catalog.All(), func(f *catalog.File) bool { return owed(f) && stored[f.FileID()] }) {
			return "", fmt.Errorf("%w: it has none of the files that the server signed for", store.ErrNotOurs)
		}
	}
	h.Store.Expect(id)
	return id, nil
}

// Claim binds the catalog and the store to each other, and gives a store without
// an identity one. With dealing, the chain shows that the server has files somewhere.
func (h *Holdings) Claim(ctx context.Context, server string, dealing bool) error {
	last, err := h.Catalog.Binding()
	if err != nil {
		return err
	}
	id, err := h.recognize(ctx, last)
	if err == nil && id == "" {
		id, err = h.identify(ctx, server, dealing)
	}
	if err != nil {
		return h.advise(err)
	}
	h.Store.Expect(id)
	if err := h.Store.Verify(ctx); err != nil {
		return h.advise(err)
	}
	return h.Catalog.Bind(h.location, id)
}

func (h *Holdings) identify(ctx context.Context, server string, dealing bool) (string, error) {
	identity, err := h.Store.Identity(ctx)
	switch {
	case err == nil && identity.Server != server:
		return "", fmt.Errorf("%w: it belongs to the server %.90q; give this one a folder or prefix of its own", store.ErrUnavailable, identity.Server)
	case !errors.Is(err, store.ErrMissing):
		return identity.ID, err
	case dealing && h.Catalog.Usage().Owed == 0:
		// The catalog may be on the same missing disk.
		stored, err := h.Store.Files(ctx)
		if err != nil {
			return "", err
		} else if len(stored) == 0 {
			return "", fmt.Errorf("%w: it is empty and the catalog knows no deal, but the chain shows deals of this server: "+
				"mount the disk or correct store.location; a new store is made only once they have ended", store.ErrUnavailable)
		}
	}
	if identity, err = h.Store.Create(ctx, server); err == nil {
		h.Log.Info("gave the store an identity", "store", h.location, "id", identity.ID)
	}
	return identity.ID, err
}

// advise adds the ways out to an error that says that the store is not in its place.
func (h *Holdings) advise(err error) error {
	if !errors.Is(err, store.ErrNotOurs) {
		return err
	}
	const giveUp = "(or, to give the files up, delete catalog/store-location and start again)"
	if last, readErr := h.Catalog.Binding(); readErr == nil && h.moved(last) {
		return fmt.Errorf("%q: %w; the files are in the store %q: pass that with --store, or copy its v1/ over %s", h.location, err, last.Location, giveUp)
	}
	return fmt.Errorf("%q: %w; mount it, or restore it from a backup %s", h.location, err, giveUp)
}

// CheckStore reports whether the store is there and keeps what it is given.
func (h *Holdings) CheckStore(ctx context.Context) error { return h.advise(h.Store.Prove(ctx)) }

// CheckCatalog reports whether the catalog that was claimed is still on its disk, and could all be read.
func (h *Holdings) CheckCatalog() error {
	claimed := h.Whole()
	if binding, err := h.Catalog.Binding(); err != nil {
		return err
	} else if claimed && binding.ID == "" {
		return errors.New("it has gone or changed on disk: start the server again, and it is rebuilt")
	}
	return h.Catalog.Unreadable()
}

// ProbeCatalog reports whether the catalog's disk takes a write.
func (h *Holdings) ProbeCatalog() error { return h.catalogDisk.Do(h.Catalog.Probe) }

// Hung reports whether the store's disk or the catalog's has stopped answering. It
// does no I/O, so it returns while the checks that use those disks do not.
func (h *Holdings) Hung() error {
	if err := h.Store.Hung(); err != nil {
		return err
	}
	if h.catalogDisk.Hung() != nil {
		return errors.New("the catalog's disk has stopped answering")
	}
	return nil
}

// CheckDisk reports whether writing so many bytes to the store leaves a reserve,
// there and for the catalog.
func (h *Holdings) CheckDisk(size, reserve uint64) error {
	forChunks, err := h.Store.Free()
	if err != nil {
		return err
	}
	forRecords, err := h.Catalog.FreeSpace()
	if err != nil {
		return err
	}
	if forChunks < reserve+size || forRecords < reserve {
		return fmt.Errorf("%w: its disk is too full", channel.ErrNoSpace)
	}
	return nil
}
