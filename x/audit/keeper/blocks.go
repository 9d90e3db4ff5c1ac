package keeper

import (
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"

	"cosmossdk.io/collections"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// minBlockBytes holds a default block's gas of the longest proofs, which are
// type-a's at 20 kB and 2,500,000 gas each, besides the header and the commit.
const minBlockBytes = 1 << 20

// CheckBlockLimits refuses to shrink blocks so far that an honest server could
// miss a deadline: the dearest proof of each deal that has not ended must still
// fit in a quarter of a block, as when the deal was made. An app calls it before
// it changes the consensus parameters. State of version 1 allows any change.
func (k Keeper) CheckBlockLimits(ctx sdk.Context, next cmtproto.BlockParams) error {
	if version, err := k.Version(ctx); err != nil || version < types.Version2 {
		return err
	}
	// A limit of -1 is none.
	current := ctx.ConsensusParams().Block.GetMaxBytes()
	switch {
	case next.MaxBytes >= 0 && next.MaxBytes < minBlockBytes && (current < 0 || next.MaxBytes < current):
		return types.ErrBlockTooSmall.Wrapf("proofs need a max_bytes of at least %d", minBlockBytes)
	case next.MaxGas == 0:
		return types.ErrBlockTooSmall.Wrap("a max_gas of 0 keeps every transaction out of the mempool; -1 sets no limit")
	case types.ProofGasLimit(next.MaxGas) >= types.ProofGasLimit(blockGas(ctx)):
		return nil
	}
	dearest, err := firstKeys(ctx, collections.Map[gasKey, collections.NoValue](k.proofGas), new(collections.Range[gasKey]).Descending(), 1)
	if err != nil || len(dearest) == 0 || dearest[0].K1() <= types.ProofGasLimit(next.MaxGas) {
		return err
	}
	return types.ErrBlockTooSmall.Wrapf("a proof of deal %d takes %d gas, so max_gas must be at least %d until that deal ends",
		dearest[0].K2(), dearest[0].K1(), 4*dearest[0].K1())
}
