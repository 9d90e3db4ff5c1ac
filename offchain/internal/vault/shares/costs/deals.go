package costs

import (
	"context"
	"maps"
	"slices"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Often no deal is new, so the first page of new ones is as small as it can be.
const firstPageSize, pageSize = 1, 250

// sums is the money of some deals.
type sums struct {
	Fees         sdkmath.Int `json:"fees"`
	Compensation sdkmath.Int `json:"compensation"`
	Escrow       sdkmath.Int `json:"-"`
}

func noSums() sums {
	return sums{Fees: sdkmath.ZeroInt(), Compensation: sdkmath.ZeroInt(), Escrow: sdkmath.ZeroInt()}
}

func (s *sums) add(deal types.Deal) {
	s.Fees, s.Escrow = s.Fees.Add(deal.Paid.Server).Add(deal.Paid.Auditor), s.Escrow.Add(deal.Escrow)
	for _, ruling := range deal.Rulings {
		// What a ruling pays a provider comes out of the other's bond, and the owner gets the rest of that bond.
		toProviders := ruling.Payout.Server.Add(ruling.Payout.Auditor)
		s.Fees, s.Compensation = s.Fees.Sub(toProviders), s.Compensation.Add(ruling.Forfeit).Sub(toProviders)
	}
}

// dealRecord is the account's deals at a height. The money of a deal never changes once it has ended.
type dealRecord struct {
	Height int64 `json:"height,string"`
	// Last is the id of the newest deal. Those up to it are either Running or summed up in Ended.
	Last    uint64   `json:"last,string"`
	Running []uint64 `json:"running"`
	Ended   sums     `json:"ended"`
}

// readDeals returns the record at the newest height, and the sums of all deals. It reads no deal that had ended before.
func (b *Book) readDeals(ctx context.Context, before dealRecord) (now dealRecord, total sums, err error) {
	height, err := b.chain.Height(ctx)
	if err != nil {
		return now, total, err
	}
	if height < before.Height { // The node is behind the record, or the chain has been started anew.
		before = newRecord().Deals
	}
	now = dealRecord{Height: height, Last: before.Last, Ended: before.Ended}
	err = b.eachDeal(ctx, height, types.StatusUnspecified, before.Last, firstPageSize, func(deal types.Deal) {
		if now.Last = max(now.Last, deal.ID); deal.Status.Ended() {
			now.Ended.add(deal)
		}
	})
	if err != nil {
		return now, total, err
	}
	running := map[uint64]types.Deal{}
	for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
		if err := b.eachDeal(ctx, height, status, 0, pageSize, func(deal types.Deal) { running[deal.ID] = deal }); err != nil {
			return now, total, err
		}
	}
	for _, id := range before.Running {
		if _, runs := running[id]; !runs {
			ended, err := b.chain.Deal(ctx, id)
			if err != nil {
				return now, total, err
			}
			now.Ended.add(ended.Deal)
		}
	}
	now.Running, total = slices.Sorted(maps.Keys(running)), now.Ended
	for _, deal := range running {
		total.add(deal)
	}
	return now, total, nil
}

// eachDeal visits, newest first, the account's deals that have a status and an id above the given one.
func (b *Book) eachDeal(ctx context.Context, height int64, status types.DealStatus, above, size uint64, visit func(types.Deal)) error {
	for cursor := []byte(nil); ; size = min(4*size, pageSize) {
		page, next, err := b.chain.NewestDeals(ctx, height, b.account, types.PartyOwner, status, cursor, size)
		if err != nil {
			return err
		}
		for _, deal := range page {
			if deal.ID <= above {
				return nil
			}
			visit(deal)
		}
		if cursor = next; len(cursor) == 0 {
			return nil
		}
	}
}
