package network

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// ledger is the account's deals as this process last read them from the chain.
type ledger struct {
	mu sync.Mutex
	placement.Ledger
	// listing and rosters are what the Ledger was made from.
	listing listing
	rosters []roster
	// stale is what Ledger returned last, if that was stale. Otherwise it is nil.
	stale atomic.Pointer[placement.Ledger]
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
	listed, err := n.updateListing(ctx, n.chain, l.listing, height)
	if err != nil {
		return err
	}
	var rosters []roster
	// A vault that never had a set may be on a chain that knows none.
	if len(listed.sets) > 0 || listed.checkpoint.Through > 0 {
		if rosters, err = n.updateRosters(ctx, n.chain, l.rosters, listed.sets, height); err != nil {
			return err
		}
	}
	madeAt, err := n.chain.TimeOfBlock(ctx, height)
	if err != nil {
		return err
	}
	l.Ledger = placement.Ledger{Height: height, Time: madeAt, BlockTime: rules.BlockTime, Deals: listed.deals, Newest: listed.newest}
	l.listing, l.rosters = listed, rosters
	for _, r := range rosters {
		set, _ := n.decodeSet(r.deal, height)
		l.Sets, l.Members = append(l.Sets, set), append(l.Members, inSet(set, r.members)...)
	}
	n.saveLedger(ctx, l.Ledger)
	return nil
}

// saveLedger puts a ledger in the snapshot, and looks up any of its servers that the snapshot lacks.
func (n *Network) saveLedger(ctx context.Context, ledger placement.Ledger) {
	var servers []types.Provider
	seen := map[string]bool{}
	for _, deal := range slices.Concat(ledger.Deals, ledger.Members) {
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
