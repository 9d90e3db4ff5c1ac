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
	if err != nil {
		return nil, err
	}
	return provider.ChannelKey(role)
}

// engage is channelKey for a provider that must be willing and able to take a new deal.
func (k Keeper) engage(ctx sdk.Context, address string, role types.Party, terms types.Terms) ([]byte, error) {
	provider, err := k.provider(ctx, address)
	if err != nil {
		return nil, err
	}
	if err := provider.CheckNewDeal(role, terms); err != nil {
		return nil, err
	}
	return provider.ChannelKey(role)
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

// setRetired leaves the provider's deals as they are, proposed ones too: their
// owners have paid, and count on them.
func (k Keeper) setRetired(ctx sdk.Context, address string, role types.Party, retired bool) error {
	if role != types.PartyServer && role != types.PartyAuditor {
		return types.ErrInvalidProvider.Wrapf("only a server or an auditor retires, not %s", role)
	}
	if _, err := k.channelKey(ctx, address, role); err != nil {
		return err
	}
	if err := k.updateProvider(ctx, address, func(p *types.Provider) {
		if role == types.PartyServer {
			p.ServerRetired = retired
		} else {
			p.AuditorRetired = retired
		}
	}); err != nil {
		return err
	}
	return ctx.EventManager().EmitTypedEvent(&types.EventRetired{Address: address, Role: role, Retired: retired})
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
