package keeper

import (
	"math"
	"slices"
	"time"

	"cosmossdk.io/collections"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
)

// Settling a period only counts the members that leave with it. What is still
// stored of one is a leftover: no message or query sees it, and a block hook deletes it.

const (
	// maxSweptMembers is the number of leftovers after which a block's hook starts on no further page.
	maxSweptMembers = 500
	// minMemberHistory is how long the members of an ended set are kept,
	// whatever history_blocks says. They are all that tells an owner where her data lies.
	minMemberHistory = 365 * 24 * time.Hour
)

func (k Keeper) leftoversOf(ctx sdk.Context, deal uint64) (uint32, error) {
	count, err := k.leftovers.Get(ctx, deal)
	if notFound(err) {
		return 0, nil
	}
	return count, err
}

func (k Keeper) countLeftovers(ctx sdk.Context, deal uint64, added, deleted uint32) error {
	if added == deleted {
		return nil
	}
	count, err := k.leftoversOf(ctx, deal)
	if err != nil {
		return err
	}
	if count = count + added - deleted; count == 0 {
		return k.leftovers.Remove(ctx, deal)
	}
	return k.leftovers.Set(ctx, deal, count)
}

// sweepPage deletes the leftovers on one page, and returns their number.
func (r *roster) sweepPage(number uint64) (deleted uint32, err error) {
	page, err := r.page(number)
	if err != nil {
		return 0, err
	}
	var kept []byte
	for entry := range slices.Chunk(pageEntry(page), entrySize) {
		if !r.deal.HasLeft(entry.lastPeriod()) {
			kept = append(kept, entry...)
			continue
		}
		if err := r.deleteRecord(entry.fileID()); err != nil {
			return 0, err
		}
		deleted++
	}
	r.pages[number], r.changed[number] = kept, true
	if err := r.k.countLeftovers(r.ctx, r.deal.ID, 0, deleted); err != nil {
		return 0, err
	}
	return deleted, r.save()
}

func (r *roster) deleteRecord(fileID []byte) error {
	key := collections.Join(r.deal.ID, fileID)
	number, err := r.k.memberNumbers.Get(r.ctx, key)
	if err != nil {
		return err
	}
	if err := r.k.memberNumbers.Remove(r.ctx, key); err != nil {
		return err
	}
	return r.k.members.Remove(r.ctx, collections.Join(r.deal.ID, number))
}

// sweep deletes the leftovers on the set's first pages, until it has deleted
// at least the wanted number or there are no more.
func (r *roster) sweep(wanted uint32) (deleted uint32, err error) {
	var (
		numbers []uint64
		found   uint32
	)
	err = r.k.memberPages.Walk(r.ctx, collections.NewPrefixedPairRange[uint64, uint64](r.deal.ID), func(key memberKey, page []byte) (bool, error) {
		earlier := found
		for entry := range slices.Chunk(pageEntry(page), entrySize) {
			if r.deal.HasLeft(entry.lastPeriod()) {
				found++
			}
		}
		if found > earlier {
			numbers = append(numbers, key.K2())
		}
		return found >= wanted, nil
	})
	if err != nil {
		return 0, err
	}
	for _, number := range numbers {
		count, err := r.sweepPage(number)
		if err != nil {
			return 0, err
		}
		deleted += count
	}
	return deleted, nil
}

// makeRoom deletes leftovers until they and a number of members are within the
// set's maximum. A close reads past leftovers, so without this an owner who
// outran the block hook could make it dearer than the auditor agreed to.
func (r *roster) makeRoom(members uint32) error {
	leftovers, err := r.k.leftoversOf(r.ctx, r.deal.ID)
	if most := r.deal.Terms.Set.MaxMembers; err == nil && members+leftovers > most {
		_, err = r.sweep(members + leftovers - most)
	}
	return err
}

// sweepLeftovers deletes as many leftovers as one block may, from the oldest set on.
func (k Keeper) sweepLeftovers(ctx sdk.Context) error {
	ctx = ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
	ids, err := firstKeys(ctx, k.leftovers, nil, maxQueueDeals)
	if err != nil {
		return err
	}
	var deleted uint32
	for _, id := range ids {
		if deleted >= maxSweptMembers || ctx.GasMeter().GasConsumed() >= maxQueueGas {
			break
		}
		deal, err := k.deal(ctx, id)
		if err != nil {
			return err
		}
		count, err := k.roster(ctx, deal).sweep(maxSweptMembers - deleted)
		if err != nil {
			return err
		}
		deleted += count
	}
	return nil
}

// pruneMembers drops the members of the set that ended first, once both
// history_blocks and minMemberHistory have passed. It takes one set a block.
func (k Keeper) pruneMembers(ctx sdk.Context, historyBlocks uint64) error {
	ctx = ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
	through := ctx.BlockHeight() - int64(min(historyBlocks, math.MaxInt64))
	oldest, err := firstKeys(ctx, collections.Map[heightKey, collections.NoValue](k.endedSets), collections.NewPrefixUntilPairRange[int64, uint64](through), 1)
	if err != nil || len(oldest) == 0 {
		return err
	}
	deal, err := k.deal(ctx, oldest[0].K2())
	if err != nil || deal.Set.EndedTime > ctx.BlockTime().Add(-minMemberHistory).Unix() {
		return err
	}
	roster := k.roster(ctx, deal)
	members, err := roster.all()
	if err != nil {
		return err
	}
	outcome, err := judge.DropFiles(deal, deal.Owner, members[1:], ctx.BlockHeight())
	if err != nil {
		return err
	}
	return roster.commit(outcome)
}
