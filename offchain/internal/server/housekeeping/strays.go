package housekeeping

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// searchPause spaces the searches of the store for a file that it did not have.
	searchPause = time.Minute
	// maxNamedDeals bounds the deals that a problem names.
	maxNamedDeals = 10
)

// stray is a file's running deals that are not on its record yet, because the
// file was in use, or its record is old or missing.
type stray struct {
	deals []types.Deal
	// height is no later than the one at which the deals were read.
	height int64
	// searched is when the store was last found to have no record of the file.
	searched time.Time
}

// Stray reports whether the chain shows a deal or a membership of a file that its record, if any, lacks.
func (k *Keeper) Stray(id por.FileID) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	_, ok := k.strays[id]
	for _, members := range k.unplaced {
		ok = ok || members.files[id]
	}
	return ok
}

func (k *Keeper) hasStrays() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return len(k.strays) > 0
}

// Missing names the running deals of whose files neither the catalog nor the store has a record.
func (k *Keeper) Missing() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	var ids []uint64
	for _, s := range k.strays {
		for _, deal := range s.deals {
			if !s.searched.IsZero() {
				ids = append(ids, deal.ID)
			}
		}
	}
	for id, members := range k.unplaced {
		if members.missing {
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	slices.Sort(ids)
	return fmt.Errorf("%d running deals, among them %v, cannot be proved, as neither the catalog nor the store has their records: restore either from a backup",
		len(ids), ids[:min(len(ids), maxNamedDeals)])
}

// Find restores the record of a deal's file, or of a member, if the catalog lacks
// it, so that a proof need not wait its turn in a long rebuild.
func (k *Keeper) Find(ctx context.Context, deal types.Deal, id por.FileID) error {
	if f, _ := k.files.Catalog.Get(id); f.Signed() {
		return nil
	}
	unlock, err := k.files.Lock(ctx, id)
	if err != nil {
		return err
	}
	defer unlock()
	f, _, err := k.files.Recall(ctx, id)
	if err == nil && !f.Signed() && !k.files.Whole() {
		return fmt.Errorf("%w: it has no record of a file of deal %d, and may not be the right one", store.ErrUnavailable, deal.ID)
	}
	return err
}

// meet notes a deal beside its receipt, or else among the strays. The caller has the turn.
func (k *Keeper) meet(deal types.Deal, height int64) {
	if deal.Status.Ended() {
		return
	}
	if deal.IsSet() {
		k.mu.Lock()
		k.watch(deal.ID)
		k.mu.Unlock()
	}
	id := por.FileID(deal.File.ID)
	if unlock := k.files.TryLock(id); unlock != nil {
		defer unlock()
		if f, _ := k.files.Catalog.Get(id); f.Receipt(deal.ReceiptHash) >= 0 {
			// A failure to save is met again, and reported, by placeStrays.
			if placed, err := k.adopt(deal, height); placed && err == nil {
				return
			}
		}
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	others := slices.DeleteFunc(slices.Clone(k.strays[id].deals), func(d types.Deal) bool { return d.ID == deal.ID })
	k.strays[id] = stray{deals: append(others, deal), height: height}
}

// placeStrays tries again to put the strays on record. The caller has the turn.
func (k *Keeper) placeStrays(ctx context.Context) error {
	k.mu.Lock()
	strays := maps.Clone(k.strays)
	k.mu.Unlock()
	for id, s := range strays {
		if k.Now().Sub(s.searched) < searchPause {
			continue
		}
		unlock := k.files.TryLock(id)
		if unlock == nil {
			continue
		}
		left, err := k.placeStray(ctx, id, s)
		unlock()
		if err != nil {
			return err
		}
		k.mu.Lock()
		if k.strays[id] = (stray{deals: left, height: s.height, searched: k.Now()}); len(left) == 0 {
			delete(k.strays, id)
		}
		k.mu.Unlock()
	}
	return nil
}

// placeStray returns the deals that still run and have no record.
func (k *Keeper) placeStray(ctx context.Context, id por.FileID, s stray) (left []types.Deal, _ error) {
	if _, _, err := k.files.Recall(ctx, id); err != nil && !errors.Is(err, catalog.ErrDamaged) {
		return nil, err
	}
	for _, deal := range s.deals {
		if placed, err := k.adopt(deal, s.height); err != nil {
			return nil, err
		} else if placed {
			continue
		}
		state, err := k.Chain.Deal(ctx, deal.ID)
		if err != nil {
			return nil, err
		} else if !state.Deal.Status.Ended() {
			left = append(left, deal)
		}
	}
	return left, nil
}

// adopt puts a running deal on the record of its file, if the catalog has that
// file. The caller holds the file's lock.
func (k *Keeper) adopt(deal types.Deal, height int64) (placed bool, err error) {
	f, _ := k.files.Catalog.Get(por.FileID(deal.File.ID))
	if !f.Signed() || f.IsMember() || !bytes.Equal(f.Digest, deal.File.Digest) || f.Owner != deal.Owner {
		return false, nil
	}
	at := f.Receipt(deal.ReceiptHash)
	if at < 0 {
		at, f.Receipts = len(f.Receipts), append(f.Receipts, catalog.Receipt{
			Proposal: catalog.ProposalOf(deal.Offer(nil)), Manifest: deal.File.Manifest, Expiry: deal.Expiry, Hash: deal.ReceiptHash,
		})
		k.files.Log.Warn("the catalog lacked a deal, which is restored from the chain", "deal", deal.ID, "file", hex.EncodeToString(f.ID))
	}
	r, opened := &f.Receipts[at], deal.Status == types.StatusActive
	if r.Deal != deal.ID || opened && !r.Opened {
		r.Deal, r.Opened, f.Dealt, f.Paid = deal.ID, opened, true, f.Paid || opened
		f.OpensSet = f.OpensSet || deal.IsSet()
		if err := k.files.Catalog.Save(f); err != nil {
			return false, err
		}
	}
	k.note(&f, sighting{*r, deal, height})
	return true, nil
}
