package keeper

import (
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"

	"cosmossdk.io/collections"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// minBlockBytes holds a default block's gas of the longest proofs, which are
// type-a's at 20 kB and 2,500,000 gas each, besides the header and the commit.
const minBlockBytes = 1 << 20

// CheckBlockLimits refuses to shrink blocks so far that an honest server could
// miss a deadline: the dearest proof of each deal that has not ended must still
// fit in a quarter of a block, as when the deal was made, and so must a set's
// answers to demands, by gas and by bytes. An app calls it before
// it changes the consensus parameters. State of version 1 allows any change.
func (k Keeper) CheckBlockLimits(ctx sdk.Context, next cmtproto.BlockParams) error {
	if version, err := k.Version(ctx); err != nil || version < types.Version2 {
		return err
	}
	// A limit of -1 is none.
	if current := blockBytes(ctx); next.MaxBytes >= 0 && (current < 0 || next.MaxBytes < current) {
		if err := k.checkBlockBytes(ctx, uint64(next.MaxBytes)); err != nil {
			return err
		}
	}
	switch {
	case next.MaxGas == 0:
		return types.ErrBlockTooSmall.Wrap("a max_gas of 0 keeps every transaction out of the mempool; -1 sets no limit")
	case types.ProofGasLimit(next.MaxGas) >= types.ProofGasLimit(blockGas(ctx)):
		return nil
	}
	dearest, err := largestKey(ctx, k.proofGas)
	if err != nil || len(dearest) == 0 || dearest[0].K1() <= types.ProofGasLimit(next.MaxGas) {
		return err
	}
	isSet, err := k.members.Has(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter()), collections.Join(dearest[0].K2(), uint64(0)))
	if err != nil {
		return err
	}
	if isSet {
		return types.ErrBlockTooSmall.Wrapf("the proofs or the demands of deal %d take %d gas a block, so max_gas must be at least %d until that deal ends",
			dearest[0].K2(), dearest[0].K1(), 4*dearest[0].K1())
	}
	return types.ErrBlockTooSmall.Wrapf("a proof of deal %d takes %d gas, so max_gas must be at least %d until that deal ends",
		dearest[0].K2(), dearest[0].K1(), 4*dearest[0].K1())
}

// checkBlockBytes uses no gas, so that a proposal costs on a state of version 2 what it did.
func (k Keeper) checkBlockBytes(ctx sdk.Context, maxBytes uint64) error {
	if maxBytes < minBlockBytes {
		return types.ErrBlockTooSmall.Wrapf("proofs need a max_bytes of at least %d", minBlockBytes)
	}
	largest, err := largestKey(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter()), k.answerBytes)
	if err != nil || len(largest) == 0 || largest[0].K1() <= maxBytes/4 {
		return err
	}
	return types.ErrBlockTooSmall.Wrapf("the answers to the demands of deal %d take %d bytes a block, so max_bytes must be at least %d until that deal ends",
		largest[0].K2(), largest[0].K1(), 4*largest[0].K1())
}

// largestKey returns the last key of an index, or none if it is empty.
func largestKey(ctx sdk.Context, index collections.KeySet[gasKey]) ([]gasKey, error) {
	return firstKeys(ctx, collections.Map[gasKey, collections.NoValue](index), new(collections.Range[gasKey]).Descending(), 1)
}
