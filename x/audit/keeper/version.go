package keeper

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"cosmossdk.io/collections"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Version returns the version of the state. It charges no gas, so that on
// version 1 every message costs what a binary of that version charges.
func (k Keeper) Version(ctx context.Context) (uint64, error) {
	version, err := k.version.Get(sdk.UnwrapSDKContext(ctx).WithGasMeter(storetypes.NewInfiniteGasMeter()))
	if notFound(err) {
		return types.Version1, nil
	}
	return version, err
}

// setVersion writes nothing for version 1, whose state has no such key.
func (k Keeper) setVersion(ctx sdk.Context, version uint64) error {
	if version == types.Version1 {
		return nil
	}
	return k.version.Set(ctx, version)
}

// CheckVersion refuses a message that needs an upgrade that the state has not had.
func (k Keeper) CheckVersion(ctx context.Context, msg sdk.Msg) error {
	version, err := k.Version(ctx)
	if err != nil {
		return err
	}
	return types.CheckVersion(version, msg)
}

// validateRegistration refuses the feature sets on a state of version 2 as a
// binary of that version does, to which it is an unknown number.
func (k Keeper) validateRegistration(ctx context.Context, msg sdk.Msg, validateAt func(version uint64) error) error {
	version, err := k.Version(ctx)
	if err == nil && version < types.Version2 {
		err = types.CheckVersion(version, msg)
	}
	return cmp.Or(err, validateAt(version))
}

// The next two refuse the succinct suite as a binary of version 1 does, which does not know it: at the
// same step, with the same code and in the same words. x/gov stores why a proposal's message failed.

func (k Keeper) validateParams(ctx context.Context, msg *types.MsgUpdateParams) error {
	err := k.CheckVersion(ctx, msg)
	at := slices.Index(msg.Params.Suites, types.SuiteBLS12381Succinct)
	if at < 0 || !errors.Is(err, types.ErrNotUpgraded) {
		return cmp.Or(msg.Params.Validate(), err)
	}
	checkedFirst := types.DefaultParams()
	checkedFirst.Denom, checkedFirst.Suites = msg.Params.Denom, msg.Params.Suites[:at]
	return cmp.Or(checkedFirst.Validate(), types.ErrInvalidParams.Wrapf("suite %d is unknown or listed twice", types.SuiteBLS12381Succinct))
}

func (k Keeper) validateOffer(ctx context.Context, receipt types.Receipt) error {
	version, err := k.Version(ctx)
	if err != nil {
		return err
	}
	if suite := receipt.Offer.Terms.Suite; suite == types.SuiteBLS12381Succinct && version < types.Version2 {
		return types.ErrInvalidTerms.Wrapf("unknown suite %d", suite)
	}
	return cmp.Or(types.CheckVersion(version, &types.MsgCreateDeal{Receipt: receipt}), receipt.Offer.Validate())
}

// MigrateToV2 takes a state of version 1 to version 2, and leaves a later one as
// it is. It reads each deal that has not ended, and rewrites none.
func (k Keeper) MigrateToV2(ctx sdk.Context) error {
	if version, err := k.Version(ctx); err != nil || version >= types.Version2 {
		return err
	}
	if err := k.setVersion(ctx, types.Version2); err != nil {
		return err
	}
	for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
		if err := k.indexProofGas(ctx, status); err != nil {
			return err
		}
	}
	params, err := k.params.Get(ctx)
	// No suites at all is how governance stops new deals, and they stay stopped.
	if err != nil || len(params.Suites) == 0 || slices.Contains(params.Suites, types.SuiteBLS12381Succinct) {
		return err
	}
	params.Suites = append(params.Suites, types.SuiteBLS12381Succinct)
	return k.params.Set(ctx, params)
}

// MigrateToV3 takes a state of version 1 or 2 to version 3, and leaves a later
// one as it is. From version 2 it writes nothing but the version.
func (k Keeper) MigrateToV3(ctx sdk.Context) error {
	if version, err := k.Version(ctx); err != nil || version >= types.Version3 {
		return err
	}
	if err := k.MigrateToV2(ctx); err != nil {
		return err
	}
	return k.setVersion(ctx, types.Version3)
}

func (k Keeper) indexProofGas(ctx sdk.Context, status types.DealStatus) error {
	iterator, err := k.listings.Iterate(ctx, collections.NewSuperPrefixedTripleRange[string, int32, uint64]("", int32(status)))
	if err != nil {
		return err
	}
	listed, err := iterator.Keys()
	if err != nil {
		return err
	}
	for _, key := range listed {
		deal, err := k.deal(ctx, key.K3())
		if err != nil {
			return err
		}
		if err := k.reindexProofGas(ctx, deal.ID, nil, indexKeysOf(deal).proofGas); err != nil {
			return err
		}
	}
	return nil
}
