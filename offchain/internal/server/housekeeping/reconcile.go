package housekeeping

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// turnPatience is how long a caller waits for another who is listing deals.
	turnPatience = 5 * time.Second
	// Most blocks bring a server few deals or none, so the first page is short.
	firstPage, laterPages = 4, 250
	// latest asks for the newest state, which even a node that prunes has.
	latest = 0
)

// Ready returns nil once the catalog has all that the store and the chain say the
// server holds, and sees to that if need be. Until then the server cannot tell
// what it has promised, and may neither sign nor delete.
func (k *Keeper) Ready(ctx context.Context) error {
	if k.ready.Load() {
		return nil
	}
	return k.inTurn(ctx, func() error {
		if k.ready.Load() {
			return nil
		}
		if err := k.listDeals(ctx); err != nil {
			return err
		}
		if err := k.files.Claim(ctx, k.Address, k.hasStrays()); err != nil {
			return err
		}
		if err := k.files.Rebuild(ctx); err != nil {
			return err
		}
		if err := k.placeStrays(ctx); err != nil {
			return err
		}
		k.ready.Store(true)
		return nil
	})
}

// Migrate copies into the store the records of files that version 1 stored.
// After it has succeeded it does nothing.
func (k *Keeper) Migrate(ctx context.Context) error {
	if k.migrated.Load() || !k.ready.Load() {
		return nil
	}
	err := k.files.Migrate(ctx)
	k.migrated.Store(err == nil)
	return err
}

// learnDeals puts on record the deals that the chain has made since the last call.
func (k *Keeper) learnDeals(ctx context.Context) error {
	return k.inTurn(ctx, func() error {
		if err := k.listDeals(ctx); err != nil || !k.ready.Load() {
			return err
		}
		return k.placeStrays(ctx)
	})
}

func (k *Keeper) inTurn(ctx context.Context, work func() error) error {
	select {
	case k.turn <- struct{}{}:
		defer func() { <-k.turn }()
		return work()
	case <-time.After(turnPatience):
		return holdings.ErrNotWhole
	case <-ctx.Done():
		return ctx.Err()
	}
}

// listDeals reads all running deals the first time, and after that only the new ones.
func (k *Keeper) listDeals(ctx context.Context) error {
	height, err := k.Chain.Height(ctx)
	if err != nil {
		return err
	}
	newest := k.newest
	err = k.eachDeal(ctx, types.StatusUnspecified, func(deal types.Deal) bool {
		newest = max(newest, deal.ID)
		if !k.listed || deal.ID <= k.newest {
			return false
		}
		k.meet(deal, height)
		return true
	})
	// In this order, a deal that opens meanwhile is met twice rather than never.
	for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
		if err == nil && !k.listed {
			err = k.eachDeal(ctx, status, func(deal types.Deal) bool {
				k.meet(deal, height)
				return true
			})
		}
	}
	if err == nil {
		k.listed, k.newest = true, newest
	}
	return err
}

// eachDeal visits the server's deals, newest first, while visit says to go on.
func (k *Keeper) eachDeal(ctx context.Context, status types.DealStatus, visit func(types.Deal) bool) error {
	for cursor, limit := []byte(nil), uint64(firstPage); ; limit = laterPages {
		deals, next, err := k.Chain.NewestDeals(ctx, latest, k.Address, types.PartyServer, status, cursor, limit)
		if err != nil {
			return err
		}
		for _, deal := range deals {
			if !visit(deal) {
				return nil
			}
		}
		if cursor = next; len(cursor) == 0 {
			return nil
		}
	}
}
