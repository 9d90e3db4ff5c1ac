package keeper

import (
	"slices"
	"strconv"

	"github.com/cosmos/gogoproto/proto"

	"cosmossdk.io/collections"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A view is the middle part of a listingKey: a deal status, or one of these.
const (
	viewAll        int32 = 0
	viewChallenged int32 = -1
	viewSets       int32 = -2
)

// addDeal stores a deal that is new to this chain, and counts its escrow.
func (k Keeper) addDeal(ctx sdk.Context, deal types.Deal, publicKey []byte) error {
	if err := k.publicKeys.Set(ctx, deal.ID, publicKey); err != nil {
		return err
	}
	if err := k.receipts.Set(ctx, deal.ReceiptHash, deal.ID); err != nil {
		return err
	}
	if err := addTo(ctx, k.totalEscrow, deal.Escrow); err != nil {
		return err
	}
	if err := k.reindexDeal(ctx, indexKeys{}, deal); err != nil {
		return err
	}
	return k.writeDeal(ctx, types.Deal{}, deal)
}

// periodInputs are what a query of the running period is derived from. The record of
// the period needs them too, so a message that has read some passes them on.
type periodInputs struct {
	// seeds are those of the period's first rounds.
	seeds [][]byte
	// sampled are the members of a set.
	sampled types.MemberList
}

// commit carries out a step of a deal.
func (k Keeper) commit(ctx sdk.Context, before types.Deal, outcome judge.Outcome, read periodInputs) error {
	if err := k.moveMoney(ctx, before, outcome); err != nil {
		return err
	}
	if before.IsSet() {
		if err := k.recordSet(ctx, before, outcome, read.sampled); err != nil {
			return err
		}
	}
	if period := outcome.Ended; period != nil {
		var err error
		if period.Seeds, err = k.extendSeeds(ctx, before, read.seeds, before.DueRounds(ctx.BlockHeight())); err != nil {
			return err
		}
		if err := k.periods.Set(ctx, collections.Join(period.DealID, period.Number), *period); err != nil {
			return err
		}
	}
	if err := k.reindexDeal(ctx, indexKeysOf(before), outcome.Deal); err != nil {
		return err
	}
	if err := k.writeDeal(ctx, before, outcome.Deal); err != nil {
		return err
	}
	return emitFor(ctx, before.ID, outcome.Events...)
}

func emitFor(ctx sdk.Context, id uint64, events ...proto.Message) error {
	ctx.EventManager().EmitEvent(sdk.NewEvent(types.EventTypeDeal, sdk.NewAttribute(types.AttributeKeyDealID, strconv.FormatUint(id, 10))))
	return ctx.EventManager().EmitTypedEvents(events...)
}

// indexKeys are all the index entries of one deal, in a form that compares by value.
type indexKeys struct {
	listings                                     []listing
	deadlines, standIns, periodStarts, endedSets []int64
	proofGas, answerBytes                        []uint64
}

type listing struct {
	account string
	view    int32
}

func indexKeysOf(deal types.Deal) indexKeys {
	var keys indexKeys
	views := []int32{viewAll, int32(deal.Status)}
	if deal.AwaitsAnswer() {
		views = append(views, viewChallenged)
	}
	if inSetsView(deal) {
		views = append(views, viewSets)
	}
	for _, account := range slices.Compact([]string{"", deal.Owner, deal.Auditor, deal.Server}) {
		for _, view := range views {
			keys.listings = append(keys.listings, listing{account, view})
		}
	}
	if height, ok := judge.Deadline(deal); ok {
		keys.deadlines = []int64{height}
	}
	if height, ok := judge.StandInHeight(deal); ok {
		keys.standIns = []int64{height}
	}
	if deal.Status == types.StatusActive {
		keys.periodStarts = []int64{deal.PeriodStart}
	}
	if gas := types.GasOf(deal.Terms, deal.File); !deal.Status.Ended() {
		keys.proofGas = []uint64{gas.BlockGas()}
		if deal.IsSet() {
			keys.answerBytes = []uint64{gas.BlockBytes()}
		}
	} else if inSetsView(deal) {
		keys.endedSets = []int64{deal.EndedHeight}
	}
	return keys
}

// inSetsView reports whether the deal is a set that has not ended, or that has members besides its own file.
func inSetsView(deal types.Deal) bool {
	return deal.IsSet() && (!deal.Status.Ended() || deal.Set.Current.Members > 1)
}

// reindexDeal moves a deal's index entries from where they were.
func (k Keeper) reindexDeal(ctx sdk.Context, old indexKeys, deal types.Deal) error {
	keys := indexKeysOf(deal)
	listed := func(l listing) listingKey { return collections.Join3(l.account, l.view, deal.ID) }
	timed := func(height int64) heightKey { return collections.Join(height, deal.ID) }
	if err := reindex(ctx, k.listings, old.listings, keys.listings, listed); err != nil {
		return err
	}
	if err := reindex(ctx, k.deadlines, old.deadlines, keys.deadlines, timed); err != nil {
		return err
	}
	if err := reindex(ctx, k.standIns, old.standIns, keys.standIns, timed); err != nil {
		return err
	}
	if err := reindex(ctx, k.periodStarts, old.periodStarts, keys.periodStarts, timed); err != nil {
		return err
	}
	if err := reindex(ctx, k.endedSets, old.endedSets, keys.endedSets, timed); err != nil {
		return err
	}
	sized := func(bytes uint64) gasKey { return collections.Join(bytes, deal.ID) }
	if err := reindex(ctx, k.answerBytes, old.answerBytes, keys.answerBytes, sized); err != nil {
		return err
	}
	return k.reindexProofGas(ctx, deal.ID, old.proofGas, keys.proofGas)
}

func (k Keeper) reindexProofGas(ctx sdk.Context, id uint64, old, current []uint64) error {
	if version, err := k.Version(ctx); err != nil || version < types.Version2 {
		return err
	}
	return reindex(ctx, k.proofGas, old, current, func(gas uint64) gasKey { return collections.Join(gas, id) })
}

// reindex writes only the entries that differ.
func reindex[E comparable, K any](ctx sdk.Context, index collections.KeySet[K], old, current []E, key func(E) K) error {
	for _, entry := range old {
		if !slices.Contains(current, entry) {
			if err := index.Remove(ctx, key(entry)); err != nil {
				return err
			}
		}
	}
	for _, entry := range current {
		if !slices.Contains(old, entry) {
			if err := index.Set(ctx, key(entry)); err != nil {
				return err
			}
		}
	}
	return nil
}
