package keeper

import (
	"math"

	"cosmossdk.io/collections"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxSweptPeriods is how many records of periods one block may look at. It is
// above the number that a block can add.
const maxSweptPeriods = 500

// pruneHistory deletes the records of periods that ended history_blocks ago or
// more, a deal's oldest first. It sweeps over the deals that have records, and
// goes on where the last block stopped. That needs no index, so a chain that
// keeps its history pays nothing for the choice. It prunes the members of ended sets too.
func (k Keeper) pruneHistory(ctx sdk.Context) error {
	params, err := k.params.Get(ctx)
	if err != nil || params.HistoryBlocks == 0 {
		return err
	}
	if err := k.pruneMembers(ctx, params.HistoryBlocks); err != nil {
		return err
	}
	from, err := k.pruneFrom.Get(ctx)
	if err != nil && !notFound(err) {
		return err
	}
	through := ctx.BlockHeight() - int64(min(params.HistoryBlocks, math.MaxInt64))
	next, err := k.sweep(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter()), from, through)
	if err != nil || next == from {
		return err
	}
	return k.pruneFrom.Set(ctx, next)
}

// sweep deletes records that ended through a height, from a deal on. It returns
// the deal at which to go on, which is 0 after the last.
func (k Keeper) sweep(ctx sdk.Context, deal uint64, through int64) (next uint64, err error) {
	at := collections.Join(deal, uint32(0))
	for looked := 0; looked < maxSweptPeriods && ctx.GasMeter().GasConsumed() < maxQueueGas; looked++ {
		period, found, err := k.firstPeriodFrom(ctx, at)
		if err != nil || !found {
			return 0, err
		}
		if period.EndHeight > through {
			at = collections.Join(period.DealID+1, uint32(0))
			continue
		}
		at = collections.Join(period.DealID, period.Number)
		if err := k.periods.Remove(ctx, at); err != nil {
			return 0, err
		}
	}
	return at.K1(), nil
}

func (k Keeper) firstPeriodFrom(ctx sdk.Context, from collections.Pair[uint64, uint32]) (first types.Period, found bool, err error) {
	within := new(collections.Range[collections.Pair[uint64, uint32]]).StartInclusive(from)
	err = k.periods.Walk(ctx, within, func(_ collections.Pair[uint64, uint32], period types.Period) (bool, error) {
		first, found = period, true
		return true, nil
	})
	return first, found, err
}
