package keeper

import (
	"errors"
	"slices"

	"cosmossdk.io/collections"
	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// InitGenesis loads a state and rebuilds its indexes. It runs after x/bank's,
// and refuses a state that the module's balance does not cover.
func (k Keeper) InitGenesis(ctx sdk.Context, state types.GenesisState) error {
	if err := state.Validate(); err != nil {
		return err
	}
	// InitChain runs at the first block's height, or at 0 if that is 1.
	if n, first := len(state.Beacons), max(ctx.BlockHeight(), 1); n > 0 && state.Beacons[n-1].Height+1 != first {
		return types.ErrInvalidGenesis.Wrapf("deadlines are heights, so initial_height must be %d, not %d", state.Beacons[n-1].Height+1, first)
	}
	if err := errors.Join(
		k.setVersion(ctx, state.StateVersion()),
		k.params.Set(ctx, state.Params),
		k.totalDeposits.Set(ctx, math.ZeroInt()),
		k.totalEscrow.Set(ctx, math.ZeroInt()),
		k.dealCount.Set(ctx, uint64(len(state.Deals))),
		k.importRecords(ctx, state),
	); err != nil {
		return err
	}

	account := k.accounts.GetModuleAccount(ctx, types.ModuleName)
	if account == nil {
		return types.ErrInvalidGenesis.Wrapf("the app has no module account named %s", types.ModuleName)
	}
	totals, err := queryServer{k}.Totals(ctx, nil)
	if err != nil {
		return err
	}
	held, owed := k.bank.GetBalance(ctx, account.GetAddress(), state.Params.Denom), totals.Deposits.Add(totals.Escrow)
	if held.Amount.LT(owed) {
		return types.ErrInvalidGenesis.Wrapf("the module's account holds %s, and deposits and escrow are %s", held, owed)
	}
	return nil
}

func (k Keeper) importRecords(ctx sdk.Context, state types.GenesisState) error {
	for _, provider := range state.Providers {
		if err := k.requireCanonical(provider.Address); err != nil {
			return err
		}
		if err := k.updateProvider(ctx, provider.Address, func(p *types.Provider) { *p = provider }); err != nil {
			return err
		}
	}
	members := state.Members
	for _, entry := range state.Deals {
		if err := k.requireCanonical(entry.Deal.Owner); err != nil {
			return err
		}
		if err := k.addDeal(ctx, unprepared(entry.Deal), entry.PublicKey); err != nil {
			return err
		}
		if deal := entry.Deal; deal.IsSet() {
			count := deal.Set.All().Members
			if err := k.roster(ctx, deal).add(members[:count]...); err != nil {
				return err
			}
			members = members[count:]
		}
	}
	for _, period := range state.Periods {
		if err := k.periods.Set(ctx, collections.Join(period.DealID, period.Number), period); err != nil {
			return err
		}
	}
	for _, beacon := range state.Beacons {
		if err := k.beacons.Set(ctx, beacon.Height, beacon.Value); err != nil {
			return err
		}
	}
	return nil
}

// ExportGenesis returns the whole state.
func (k Keeper) ExportGenesis(ctx sdk.Context) (types.GenesisState, error) {
	params, err := k.params.Get(ctx)
	version, versionErr := k.version.Get(ctx)
	if notFound(versionErr) {
		versionErr = nil // Version 1 names none.
	}
	state := types.GenesisState{Params: params, Version: version}
	err = errors.Join(err, versionErr,
		k.providers.Walk(ctx, nil, func(_ string, provider types.Provider) (bool, error) {
			state.Providers = append(state.Providers, provider)
			return false, nil
		}),
		k.deals.Walk(ctx, nil, func(id uint64, _ types.Deal) (bool, error) {
			deal, err := k.deal(ctx, id)
			if err != nil {
				return false, err
			}
			key, err := k.publicKeys.Get(ctx, id)
			state.Deals = append(state.Deals, types.GenesisDeal{Deal: unprepared(deal), PublicKey: key})
			if err != nil || !deal.IsSet() {
				return false, err
			}
			members, err := k.roster(ctx, deal).all()
			state.Members = append(state.Members, members...)
			return false, err
		}),
		k.periods.Walk(ctx, nil, func(_ collections.Pair[uint64, uint32], period types.Period) (bool, error) {
			state.Periods = append(state.Periods, period)
			return false, nil
		}),
		k.beacons.Walk(ctx, nil, func(height int64, value []byte) (bool, error) {
			state.Beacons = append(state.Beacons, types.Beacon{Height: height, Value: value})
			return false, nil
		}),
	)
	return state, err
}

// unprepared drops the challenges' prepared queries, which a response can derive
// again. Seeds depend on the chain id, so on a chain that resumes under a new id
// an old one would fail an honest server's proof.
func unprepared(deal types.Deal) types.Deal {
	deal.Challenges = slices.Clone(deal.Challenges)
	for i := range deal.Challenges {
		deal.Challenges[i].Prepared = nil
	}
	return deal
}
