package network

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Deals are listed newest first, and often only a few are new, so the first page is small.
const firstPageSize, pageSize = 32, 250

// ledger is the account's deals as this process last read them from the chain.
type ledger struct {
	mu sync.Mutex
	placement.Ledger
	// stale is what Ledger returned last, if that was stale. Otherwise it is nil.
	stale atomic.Pointer[placement.Ledger]
}

// dealSource is the part of the chain client that reads deals.
type dealSource interface {
	NewestDeals(ctx context.Context, height int64, party string, role types.Party, status types.DealStatus, cursor []byte, limit uint64) ([]types.Deal, []byte, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
}

// Ledger implements placement.Network. If no node answers, it returns the deals that
// this home read last, with Stale set.
func (n *Network) Ledger(ctx context.Context) (placement.Ledger, error) {
	l := &n.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	err := n.outage.ask(ctx, func() error { return n.readLedger(ctx) })
	if err == nil {
		l.stale.Store(nil)
		return l.Ledger, nil
	}
	if !errors.Is(err, chain.ErrUnavailable) {
		return placement.Ledger{}, err
	}
	var saved placement.Ledger
	if before := l.stale.Load(); before != nil {
		saved = *before
	} else if saved = n.snapshot.ledger(); len(saved.Deals) == 0 {
		return placement.Ledger{}, err
	}
	saved.Stale = err
	l.stale.Store(&saved)
	return saved, nil
}

// requireFreshLedger refuses a change to the vault if the last ledger was stale. A node
// may be back by now, but the caller has decided on the change from outdated deals.
func (n *Network) requireFreshLedger() error {
	if stale := n.ledger.stale.Load(); stale != nil {
		return stale.Stale
	}
	return nil
}

// readLedger brings n.ledger up to date, and saves it. The caller holds its mutex.
func (n *Network) readLedger(ctx context.Context) error {
	rules, err := n.rules(ctx)
	if err != nil {
		return err
	}
	l := &n.ledger
	height, err := n.chain.Height(ctx)
	if err != nil || height == l.Height {
		return err
	}
	deals, err := n.updateDeals(ctx, n.chain, l.Deals, height)
	if err != nil {
		return err
	}
	madeAt, err := n.chain.TimeOfBlock(ctx, height)
	if err != nil {
		return err
	}
	l.Ledger = placement.Ledger{Height: height, Time: madeAt, BlockTime: rules.BlockTime, Deals: deals}
	n.saveLedger(ctx, l.Ledger)
	return nil
}

// saveLedger puts a ledger in the snapshot, and looks up any of its servers that the snapshot lacks.
func (n *Network) saveLedger(ctx context.Context, ledger placement.Ledger) {
	var servers []types.Provider
	seen := map[string]bool{}
	for _, deal := range ledger.Deals {
		if seen[deal.Server] {
			continue
		}
		seen[deal.Server] = true
		if _, known := n.snapshot.server(deal.Server); known {
			continue
		}
		// A server that cannot be looked up now is tried again at the next height.
		if server, err := n.provider(ctx, deal.Server); err == nil {
			servers = append(servers, server)
		}
	}
	n.snapshot.saveLedger(ledger, servers)
}

// updateDeals returns the deals at a height, given those known at an earlier one.
// It does not read again those that had already ended.
func (n *Network) updateDeals(ctx context.Context, source dealSource, known []placement.Deal, height int64) ([]placement.Deal, error) {
	var last uint64
	if len(known) > 0 {
		last = known[len(known)-1].ID
	}
	newer, err := n.dealsAfter(ctx, source, last, types.StatusUnspecified, height)
	if err != nil {
		return nil, err
	}
	running := map[uint64]placement.Deal{}
	if oldest := slices.IndexFunc(known, func(d placement.Deal) bool { return !d.Status.Ended() }); oldest >= 0 {
		for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
			listed, err := n.dealsAfter(ctx, source, known[oldest].ID-1, status, height)
			if err != nil {
				return nil, err
			}
			for _, deal := range listed {
				running[deal.ID] = deal
			}
		}
	}
	deals := slices.Concat(known, newer)
	for i, before := range known {
		if deal, runs := running[before.ID]; runs {
			deals[i] = deal
		} else if !before.Status.Ended() {
			// The deal has ended. An ended deal never changes, so any later height will do.
			state, err := source.Deal(ctx, before.ID)
			if err != nil {
				return nil, err
			}
			if deals[i], err = n.decodeDeal(state.Deal, height); err != nil {
				return nil, err
			}
		}
	}
	return deals, nil
}

// dealsAfter lists, oldest first, the vault's deals that have a status and an id above the given one.
func (n *Network) dealsAfter(ctx context.Context, source dealSource, id uint64, status types.DealStatus, height int64) ([]placement.Deal, error) {
	var deals []placement.Deal
	for cursor, size := []byte(nil), uint64(firstPageSize); ; size = pageSize {
		page, next, err := source.NewestDeals(ctx, height, n.Account(), types.PartyOwner, status, cursor, size)
		if err != nil {
			return nil, err
		}
		for _, deal := range page {
			if deal.ID <= id {
				next = nil
				break
			}
			switch view, err := n.decodeDeal(deal, height); {
			case err == nil:
				deals = append(deals, view)
			case errors.Is(err, layout.ErrVersion) && deal.File.Manifest[0] > layoutVersion:
				return nil, fmt.Errorf("deal %d: %w", deal.ID, err)
			}
			// Skip any other deal: someone made it with the account's key, but it is no part of the vault.
		}
		if cursor = next; len(cursor) == 0 {
			slices.Reverse(deals)
			return deals, nil
		}
	}
}

// layoutVersion is the layout in which a vault's shares are stored.
const layoutVersion = 2

// decodeDeal decrypts a deal's manifest, and returns what placement needs to know of the deal.
func (n *Network) decodeDeal(deal types.Deal, height int64) (placement.Deal, error) {
	var file por.FileID
	copy(file[:], deal.File.ID)
	opened, err := n.config.Secret.OpenLinearManifest(file, deal.File.Manifest)
	return placement.Deal{
		ID: deal.ID, Status: deal.Status, Server: deal.Server, Auditor: deal.Auditor,
		File: file, Suite: deal.Terms.Suite, Size: opened.Size, Label: []byte(opened.Name),
		Created: deal.CreatedHeight, Opened: deal.OpenedHeight, End: deal.EarliestEnd(height),
		Dismissed: deal.AuditorDismissed, Noticed: deal.UnderNotice(), Endable: endable(deal), Refund: deal.Paid.Owner,
	}, err
}

func endable(deal types.Deal) bool { return deal.CheckEnd() == nil }
