package network

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Deals are listed newest first, and often only a few matter, so the pages start small and double up to pageSize.
const firstPageSize, pageSize = 8, 256

// dealSource is the part of the chain client that reads deals.
type dealSource interface {
	NewestDeals(ctx context.Context, height int64, party string, role types.Party, status types.DealStatus, cursor []byte, limit uint64) ([]types.Deal, []byte, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
}

// listing is the account's deals that no checkpoint skips. Its lists are in the order of the ids, and never change.
type listing struct {
	checkpoint manifest.Checkpoint
	// newest is the highest id of any deal of the account.
	newest uint64
	// deals are those over one file each, and sets the ids of the others.
	deals []placement.Deal
	sets  []uint64
}

// updateListing returns the listing at a height, given that of an earlier one.
// It does not read again the deals that had already ended.
func (n *Network) updateListing(ctx context.Context, source dealSource, known listing, height int64) (next listing, err error) {
	if next, err = n.listNewer(ctx, source, known, height); err != nil {
		return listing{}, err
	}
	floor, policy := next.checkpoint.Through, next.checkpoint.Policy
	older := slices.DeleteFunc(slices.Clone(known.deals), func(d placement.Deal) bool { return d.ID <= floor && d.ID != policy })
	if err := n.updateRunning(ctx, source, older, height); err != nil {
		return listing{}, err
	}
	if policy != 0 && (len(older) == 0 || older[0].ID != policy) {
		deal, err := n.readDeal(ctx, source, policy, height)
		if err != nil {
			return listing{}, fmt.Errorf("the policy in deal %d: %w", policy, err)
		}
		older = slices.Insert(older, 0, deal)
	}
	next.deals = append(older, next.deals...)
	next.sets = append(slices.DeleteFunc(slices.Clone(known.sets), func(id uint64) bool { return id <= floor }), next.sets...)
	return next, nil
}

// listNewer returns a listing with only the deals that were made since an earlier one.
func (n *Network) listNewer(ctx context.Context, source dealSource, known listing, height int64) (listing, error) {
	next := listing{checkpoint: known.checkpoint, newest: known.newest}
	err := n.eachDeal(ctx, source, types.StatusUnspecified, height, func(deal types.Deal) (more bool, err error) {
		if deal.ID <= max(known.newest, next.checkpoint.Through) {
			return false, nil
		}
		next.newest = max(next.newest, deal.ID)
		label, err := n.addDeal(&next, deal, height)
		if err == nil && manifest.KindOf(label) == manifest.KindCheckpoint {
			var found manifest.Checkpoint
			if found, err = manifest.ParseCheckpoint(label); err == nil && next.checkpoint.Through < found.Through && found.Through < deal.ID {
				next.checkpoint = found
			}
		}
		if err != nil {
			return false, fmt.Errorf("deal %d: %w", deal.ID, err)
		}
		return true, nil
	})
	slices.Reverse(next.deals)
	slices.Reverse(next.sets)
	return next, err
}

// addDeal appends a deal to a listing, and returns its label. It passes over a deal
// that is no part of the vault, which someone else has made with the account's key.
func (n *Network) addDeal(to *listing, deal types.Deal, height int64) (label []byte, _ error) {
	if deal.IsSet() {
		set, ours := n.decodeSet(deal, height)
		if ours && manifest.KindOf(set.Label) != manifest.KindCheckpoint {
			return nil, manifest.ErrVersion
		} else if ours {
			to.sets = append(to.sets, deal.ID)
		}
		return set.Label, nil
	}
	view, err := n.decodeDeal(deal, height)
	switch {
	case err == nil:
		to.deals = append(to.deals, view)
		return view.Label, nil
	case errors.Is(err, layout.ErrVersion) && deal.File.Manifest[0] > layoutVersion:
		return nil, err
	}
	return nil, nil
}

// updateRunning brings up to date, in place, those of the deals that had not ended.
func (n *Network) updateRunning(ctx context.Context, source dealSource, deals []placement.Deal, height int64) error {
	oldest := slices.IndexFunc(deals, func(d placement.Deal) bool { return !d.Status.Ended() })
	if oldest < 0 {
		return nil
	}
	running := map[uint64]types.Deal{}
	for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
		if err := n.eachDeal(ctx, source, status, height, func(deal types.Deal) (bool, error) {
			running[deal.ID] = deal
			return deal.ID > deals[oldest].ID, nil
		}); err != nil {
			return err
		}
	}
	for i, before := range deals {
		var err error
		if deal, runs := running[before.ID]; runs {
			deals[i], err = n.decodeDeal(deal, height)
		} else if !before.Status.Ended() {
			// The deal has ended. An ended deal never changes, so any later height will do.
			deals[i], err = n.readDeal(ctx, source, before.ID, height)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// eachDeal passes the account's deals of a status to visit, newest first, for as long as it wants more.
func (n *Network) eachDeal(ctx context.Context, source dealSource, status types.DealStatus, height int64, visit func(types.Deal) (more bool, err error)) error {
	for cursor, size := []byte(nil), uint64(firstPageSize); ; size = min(2*size, pageSize) {
		page, next, err := source.NewestDeals(ctx, height, n.Account(), types.PartyOwner, status, cursor, size)
		if err != nil {
			return err
		}
		for _, deal := range page {
			if more, err := visit(deal); !more || err != nil {
				return err
			}
		}
		if cursor = next; len(cursor) == 0 {
			return nil
		}
	}
}

func (n *Network) readDeal(ctx context.Context, source dealSource, id uint64, height int64) (placement.Deal, error) {
	state, err := source.Deal(ctx, id)
	if err != nil {
		return placement.Deal{}, err
	}
	return n.decodeDeal(state.Deal, height)
}

// layoutVersion is the layout of the files that have a deal of their own.
const layoutVersion = 2

// decodeDeal decrypts a deal's manifest, and returns what placement needs to know of the deal.
func (n *Network) decodeDeal(deal types.Deal, height int64) (placement.Deal, error) {
	view := viewOf(deal, height)
	opened, err := n.config.Secret.OpenLinearManifest(view.File, deal.File.Manifest)
	view.Size, view.Label = opened.Size, []byte(opened.Name)
	return view, err
}

// viewOf returns a deal without what its manifest says.
func viewOf(deal types.Deal, height int64) placement.Deal {
	return placement.Deal{
		ID: deal.ID, Status: deal.Status, Server: deal.Server, Auditor: deal.Auditor, File: idOf(deal.File), Suite: deal.Terms.Suite,
		Created: deal.CreatedHeight, Opened: deal.OpenedHeight, End: deal.EarliestEnd(height),
		Dismissed: deal.AuditorDismissed, Noticed: deal.UnderNotice(), Endable: endable(deal), Refund: deal.Paid.Owner,
	}
}

func idOf(file types.File) (id por.FileID) {
	copy(id[:], file.ID)
	return id
}

func endable(deal types.Deal) bool { return deal.CheckEnd() == nil }
