package keeper

import (
	"cosmossdk.io/collections"
	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// moveMoney makes bonds, escrow and balances follow a step of a deal.
func (k Keeper) moveMoney(ctx sdk.Context, before types.Deal, outcome judge.Outcome) error {
	after := outcome.Deal
	if outcome.Collected.IsPositive() {
		params, err := k.params.Get(ctx)
		if err != nil {
			return err
		}
		if err := k.collect(ctx, after.Owner, sdk.NewCoin(params.Denom, outcome.Collected)); err != nil {
			return err
		}
	}
	for _, party := range []types.Party{types.PartyServer, types.PartyAuditor} {
		if err := k.moveBond(ctx, before, outcome, party); err != nil {
			return err
		}
	}
	if err := addTo(ctx, k.totalEscrow, after.Escrow.Sub(before.Escrow)); err != nil {
		return err
	}
	if err := k.pay(ctx, after.Owner, after.Paid.Owner.Sub(before.Paid.Owner)); err != nil {
		return err
	}
	if err := k.pay(ctx, after.Server, after.Paid.Server.Sub(before.Paid.Server)); err != nil {
		return err
	}
	return k.pay(ctx, after.Auditor, after.Paid.Auditor.Sub(before.Paid.Auditor))
}

// moveBond locks, unlocks or takes one provider's bond, and keeps its record.
func (k Keeper) moveBond(ctx sdk.Context, before types.Deal, outcome judge.Outcome, party types.Party) error {
	after := outcome.Deal
	locked := after.LockedBond(party).Sub(before.LockedBond(party))
	passed := outcome.Ended != nil && outcome.Ended.Settled && (party == types.PartyServer || !after.AuditorDismissed)
	rulings := after.Rulings[len(before.Rulings):]
	if locked.IsZero() && !passed && len(rulings) == 0 {
		return nil
	}
	return k.updateProvider(ctx, after.Address(party), func(p *types.Provider) {
		p.Locked = p.Locked.Add(locked)
		if passed {
			p.PeriodsPassed++
		}
		for _, ruling := range rulings {
			if ruling.AtFault == party {
				p.Deposit = p.Deposit.Sub(ruling.Forfeit)
				p.Faults++
			}
		}
	})
}

// pay sends what a party has won. If the bank refuses, as it may on a chain
// with send restrictions, the amount is added to the party's deposit instead:
// nobody can block a ruling, or halt the chain, by being unpayable.
func (k Keeper) pay(ctx sdk.Context, address string, amount math.Int) error {
	if amount.IsZero() {
		return nil
	}
	params, err := k.params.Get(ctx)
	if err != nil {
		return err
	}
	attempt, keep := ctx.CacheContext()
	if k.send(attempt, address, sdk.NewCoin(params.Denom, amount)) == nil {
		keep()
		return nil
	}
	if err := k.credit(ctx, address, amount); err != nil {
		return err
	}
	return ctx.EventManager().EmitTypedEvent(&types.EventDeposited{Address: address, Amount: amount})
}

func (k Keeper) send(ctx sdk.Context, address string, amount sdk.Coin) error {
	account, err := k.payable(address)
	if err != nil {
		return err
	}
	return k.bank.SendCoinsFromModuleToAccount(ctx, types.ModuleName, account, sdk.NewCoins(amount))
}

func (k Keeper) collect(ctx sdk.Context, address string, amount sdk.Coin) error {
	account, err := k.payable(address)
	if err != nil || amount.IsZero() {
		return err
	}
	return k.bank.SendCoinsFromAccountToModule(ctx, account, types.ModuleName, sdk.NewCoins(amount))
}

func addTo(ctx sdk.Context, total collections.Item[math.Int], change math.Int) error {
	if change.IsZero() {
		return nil
	}
	value, err := total.Get(ctx)
	if err != nil {
		return err
	}
	return total.Set(ctx, value.Add(change))
}
