package keeper

import (
	"fmt"

	"cosmossdk.io/collections"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxPrunedBeacons is how many beacons one block may delete. It must exceed the
// one that each block adds.
const maxPrunedBeacons = 32

// BeginBlock extends the beacon. Everything else reads it from state, because
// the block's hash is missing in simulations and queries.
func (k Keeper) BeginBlock(ctx sdk.Context) error {
	previous, err := k.beacons.Get(ctx, ctx.BlockHeight()-1)
	if err != nil && !notFound(err) {
		return err
	}
	return k.beacons.Set(ctx, ctx.BlockHeight(), types.NextBeacon(previous, ctx.BlockHeight(), ctx.HeaderHash()))
}

// pruneBeacons deletes beacons from before the oldest running period. Ended
// periods have their seeds on record.
func (k Keeper) pruneBeacons(ctx sdk.Context) error {
	floor := ctx.BlockHeight()
	oldest, err := firstKeys(ctx, collections.Map[heightKey, collections.NoValue](k.periodStarts), nil, 1)
	if err != nil {
		return err
	}
	if len(oldest) > 0 {
		floor = oldest[0].K1()
	}
	stale, err := firstKeys(ctx, k.beacons, new(collections.Range[int64]).EndExclusive(floor), maxPrunedBeacons)
	if err != nil {
		return err
	}
	for _, height := range stale {
		if err := k.beacons.Remove(ctx, height); err != nil {
			return err
		}
	}
	return nil
}

// round returns a due round of the running period.
func (k Keeper) round(ctx sdk.Context, deal types.Deal, number uint32) (types.Round, error) {
	beacon, err := k.beacons.Get(ctx, deal.RoundHeight(number))
	if err != nil {
		return types.Round{}, fmt.Errorf("beacon for round %d of deal %d: %w", number, deal.ID, err)
	}
	return deal.NewRound(ctx.ChainID(), number, beacon), nil
}

// extendSeeds appends to the seeds of the running period's first rounds until there are count.
func (k Keeper) extendSeeds(ctx sdk.Context, deal types.Deal, seeds [][]byte, count uint32) ([][]byte, error) {
	for number := uint32(len(seeds)) + 1; number <= count; number++ {
		round, err := k.round(ctx, deal, number)
		if err != nil {
			return nil, err
		}
		seeds = append(seeds, round.Seed)
	}
	return seeds, nil
}

// earlierSeeds returns what Deal.DeriveQuery needs besides the round.
func (k Keeper) earlierSeeds(ctx sdk.Context, deal types.Deal, number uint32) ([][]byte, error) {
	if number != deal.Terms.Rounds {
		return nil, nil
	}
	return k.extendSeeds(ctx, deal, nil, number-1)
}

// firstKeys returns the lowest keys in a range, at most limit of them.
func firstKeys[K, V any](ctx sdk.Context, from collections.Map[K, V], within collections.Ranger[K], limit int) ([]K, error) {
	var keys []K
	err := from.Walk(ctx, within, func(key K, _ V) (bool, error) {
		keys = append(keys, key)
		return len(keys) == limit, nil
	})
	return keys, err
}
