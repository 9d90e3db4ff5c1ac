package holdings

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
)

// The store keeps a copy of all that the catalog has on a signed file. The record
// is written last, so it vouches for the rest.
const (
	recordName = "record.json"
	keysName   = "keys"
	// leavesPerObject fills an object.
	leavesPerObject = uint64(store.PackSize / len(merkle.Hash{}))
)

func leavesName(first uint64) string { return fmt.Sprintf("%08d.leaves", first/leavesPerObject) }

// CopyParts makes sure that the store has a file's chunk hashes, and its keys if it has any.
func (h *Holdings) CopyParts(ctx context.Context, f catalog.File) error {
	if !f.IsMember() {
		publicKey, provingKey, err := h.Catalog.Keys(f)
		if err != nil {
			return err
		}
		if err := h.Store.Put(ctx, f.FileID(), keysName, slices.Concat(publicKey, provingKey)); err != nil {
			return err
		}
	}
	for first := uint64(0); first < f.Chunks; first += leavesPerObject {
		leaves, err := h.Catalog.Leaves(f, first, min(leavesPerObject, f.Chunks-first))
		if err != nil {
			return err
		}
		if err := h.Store.Put(ctx, f.FileID(), leavesName(first), catalog.JoinLeaves(leaves)); err != nil {
			return err
		}
	}
	return nil
}

// Publish saves a record that has a new receipt, first in the store, where it is
// read back, and then in the catalog. The file's parts have been copied.
func (h *Holdings) Publish(ctx context.Context, f catalog.File) (catalog.File, error) {
	f.Issued++
	encoded, err := catalog.Seal(f)
	if err != nil {
		return f, err
	}
	if err := h.Store.Put(ctx, f.FileID(), recordName, encoded); err != nil {
		return f, err
	}
	return f, h.Catalog.Save(f)
}

// Recall returns a file's record after adding what only its copy knows: all of
// it if the catalog was lost, or the later receipts if the catalog is old.
func (h *Holdings) Recall(ctx context.Context, id por.FileID) (f catalog.File, held bool, err error) {
	f, held = h.Catalog.Get(id)
	copied, err := h.copiedRecord(ctx, id)
	switch {
	case errors.Is(err, catalog.ErrDamaged):
		return f, held, nil
	case err != nil:
		return f, held, err
	case !bytes.Equal(f.Digest, copied.Digest) || !bytes.Equal(f.KeysHash, copied.KeysHash) || f.Owner != copied.Owner:
		if err := h.Store.Verify(ctx); err != nil {
			return f, held, err
		}
		if err := h.restoreKeys(ctx, copied); err != nil {
			return f, held, err
		}
		// Proofs and fetches can do without the hashes.
		if err := h.restoreLeaves(ctx, copied); errors.Is(err, catalog.ErrDamaged) {
			h.Log.Error("a file can be proved and fetched, but not scrubbed, repaired or renewed", "error", err)
		} else if err != nil {
			return f, held, err
		}
		f = copied
	case copied.Issued > f.Issued:
		for _, r := range copied.Receipts {
			if f.Receipt(r.Hash) < 0 {
				f.Receipts = append(f.Receipts, r)
			}
		}
		for _, m := range copied.Memberships {
			if at := f.Membership(m.Deal); at < 0 {
				f.Memberships = append(f.Memberships, m)
			} else if m.Expiry >= f.Memberships[at].Expiry {
				f.Memberships[at] = m
			}
		}
		f.OpensSet = f.OpensSet || copied.OpensSet
		f.Issued, f.Proposal, f.Dealt, f.Paid = copied.Issued, copied.Proposal, f.Dealt || copied.Dealt, f.Paid || copied.Paid
		if copied.Ended.After(f.Ended) {
			f.Ended = copied.Ended
		}
	default:
		return f, held, nil
	}
	if err := h.Catalog.Save(f); err != nil {
		return f, held, err
	}
	h.Log.Info("record restored from the store", "file", hex.EncodeToString(f.ID), "owner", f.Owner)
	return f, true, nil
}

// Mend makes the catalog and the store each whole from the other, for a signed
// file. That gives a file stored by version 1 its copy.
func (h *Holdings) Mend(ctx context.Context, id por.FileID) (catalog.File, error) {
	f, _, err := h.Recall(ctx, id)
	if err != nil || !f.Signed() {
		return f, err
	}
	if h.checkKeys(f) != nil {
		if err := h.restoreKeys(ctx, f); err != nil {
			return f, err
		}
	}
	if h.checkCatalog(f) != nil {
		if err := h.restoreLeaves(ctx, f); err != nil {
			return f, err
		}
	}
	if err := h.CopyParts(ctx, f); err != nil {
		return f, err
	}
	copied, err := h.copiedRecord(ctx, id)
	if errors.Is(err, catalog.ErrDamaged) || err == nil && copied.Issued < f.Issued {
		return h.Publish(ctx, f)
	}
	return f, err
}

// readCopy returns catalog.ErrDamaged for an object that is missing.
func (h *Holdings) readCopy(ctx context.Context, id por.FileID, name string) ([]byte, error) {
	data, err := h.Store.Get(ctx, id, name)
	if errors.Is(err, store.ErrMissing) {
		return nil, fmt.Errorf("%w: %w", catalog.ErrDamaged, err)
	}
	return data, err
}

func (h *Holdings) copiedRecord(ctx context.Context, id por.FileID) (catalog.File, error) {
	encoded, err := h.readCopy(ctx, id, recordName)
	if err != nil {
		return catalog.File{}, err
	}
	f, err := catalog.Unseal(encoded)
	if err == nil && (f.FileID() != id || !f.Signed()) {
		err = fmt.Errorf("%w: the store has another record in place of that of file %x", catalog.ErrDamaged, id[:])
	}
	return f, err
}

func (h *Holdings) restoreKeys(ctx context.Context, f catalog.File) error {
	if f.IsMember() {
		return nil
	}
	keys, err := h.readCopy(ctx, f.FileID(), keysName)
	if err != nil {
		return err
	}
	return h.Catalog.RestoreKeys(f, keys)
}
