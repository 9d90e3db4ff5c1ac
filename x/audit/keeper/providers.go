package keeper

import (
	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// provider returns an account's record, which is blank until something is stored.
func (k Keeper) provider(ctx sdk.Context, address string) (types.Provider, error) {
	provider, err := k.providers.Get(ctx, address)
	if notFound(err) {
		return types.Provider{Address: address, Deposit: math.ZeroInt(), Locked: math.ZeroInt()}, nil
	}
	return provider, err
}

// channelKey returns the key that an account has registered as a server or an auditor.
func (k Keeper) channelKey(ctx sdk.Context, address string, role types.Party) ([]byte, error) {
	provider, err := k.provider(ctx, address)
	switch {
	case err != nil:
		return nil, err
	case role == types.PartyServer && provider.Server != nil:
		return provider.Server.ChannelKey, nil
	case role == types.PartyAuditor && provider.Auditor != nil:
		return provider.Auditor.ChannelKey, nil
	default:
		return nil, types.ErrNotRegistered.Wrapf("%s as %s", address, role)
	}
}

// updateProvider is the one way to change a provider. It keeps the locked bonds
// within the deposit, and the total of deposits right.
func (k Keeper) updateProvider(ctx sdk.Context, address string, change func(*types.Provider)) error {
	before, err := k.provider(ctx, address)
	if err != nil {
		return err
	}
	after := before
	change(&after)
	if after.Free().IsNegative() {
		return types.ErrInsufficientBond.Wrapf("%s needs %s and has %s, besides %s locked in deals",
			address, before.Free().Sub(after.Free()), before.Free(), before.Locked)
	}
	if err := addTo(ctx, k.totalDeposits, after.Deposit.Sub(before.Deposit)); err != nil {
		return err
	}
	return k.providers.Set(ctx, address, after)
}

func (k Keeper) register(ctx sdk.Context, address string, role types.Party, set func(*types.Provider)) error {
	if _, err := k.payable(address); err != nil {
		return err
	}
	if err := k.updateProvider(ctx, address, set); err != nil {
		return err
	}
	return ctx.EventManager().EmitTypedEvent(&types.EventRegistered{Address: address, Role: role})
}

func (k Keeper) deposit(ctx sdk.Context, address string, amount sdk.Coin) error {
	if err := k.checkCoin(ctx, amount); err != nil {
		return err
	}
	if err := k.collect(ctx, address, amount); err != nil {
		return err
	}
	if err := k.credit(ctx, address, amount.Amount); err != nil {
		return err
	}
	return ctx.EventManager().EmitTypedEvent(&types.EventDeposited{Address: address, Amount: amount.Amount})
}

func (k Keeper) withdraw(ctx sdk.Context, address string, amount sdk.Coin) error {
	if err := k.checkCoin(ctx, amount); err != nil {
		return err
	}
	if err := k.credit(ctx, address, amount.Amount.Neg()); err != nil {
		return err
	}
	if err := k.send(ctx, address, amount); err != nil {
		return err
	}
	return ctx.EventManager().EmitTypedEvent(&types.EventWithdrawn{Address: address, Amount: amount.Amount})
}

func (k Keeper) credit(ctx sdk.Context, address string, amount math.Int) error {
	return k.updateProvider(ctx, address, func(p *types.Provider) { p.Deposit = p.Deposit.Add(amount) })
}

func (k Keeper) checkCoin(ctx sdk.Context, coin sdk.Coin) error {
	params, err := k.params.Get(ctx)
	if err != nil {
		return err
	}
	if coin.Denom != params.Denom || !types.ValidAmounts(coin.Amount) || coin.Amount.IsZero() {
		return types.ErrInvalidAmount.Wrapf("%.100q is not a positive amount of %s below 2^128", coin.String(), params.Denom)
	}
	return nil
}
