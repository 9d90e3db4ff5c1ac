package keeper

import (
	"bytes"
	"context"
	"errors"

	"cosmossdk.io/collections"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A deal is one record, but a set is two. Its balance has the fields that change when
// files are added, dropped, demanded or handed over, and its main record has the rest.
// So those messages do not pay to write the parties, the terms and the keys again.

// splitSet returns the two records of a set.
func splitSet(deal types.Deal) (main, balance types.Deal) {
	balance.Escrow, deal.Escrow = deal.Escrow, balance.Escrow
	balance.Paid, deal.Paid = deal.Paid, balance.Paid
	balance.Set, deal.Set = deal.Set, balance.Set
	return deal, balance
}

func (k Keeper) deal(ctx context.Context, id uint64) (types.Deal, error) {
	deal, err := k.deals.Get(ctx, id)
	if notFound(err) {
		return deal, types.ErrDealNotFound.Wrapf("deal %d", id)
	}
	if err != nil || !deal.IsSet() {
		return deal, err
	}
	balance, err := k.setBalances.Get(ctx, id)
	deal.Escrow, deal.Paid, deal.Set = balance.Escrow, balance.Paid, balance.Set
	return deal, err
}

// writeDeal stores a deal. before is what was stored, or the zero value.
func (k Keeper) writeDeal(ctx context.Context, before, deal types.Deal) error {
	if !deal.IsSet() {
		return k.deals.Set(ctx, deal.ID, deal)
	}
	oldMain, oldBalance := splitSet(before)
	main, balance := splitSet(deal)
	if err := writeIfChanged(ctx, k.deals, deal.ID, oldMain, main); err != nil {
		return err
	}
	return writeIfChanged(ctx, k.setBalances, deal.ID, oldBalance, balance)
}

func writeIfChanged(ctx context.Context, records collections.Map[uint64, types.Deal], id uint64, old, record types.Deal) error {
	was, oldErr := old.Marshal()
	is, err := record.Marshal()
	if err = errors.Join(oldErr, err); err != nil || bytes.Equal(was, is) {
		return err
	}
	return records.Set(ctx, id, record)
}
