package keeper

import (
	"cosmossdk.io/collections"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// One EndBlock stops after this many deals, or once their reads and writes have
// used this much gas: a tenth of a block.
const (
	maxDeadlines = 100
	maxHookGas   = types.DefaultBlockGas / 10
)

// EndBlock rules on the deadlines that have passed, oldest first. What does not
// fit waits for later blocks, which changes no ruling.
//
// Nobody pays for the challenges that the chain opens itself, so they are
// rationed: the answers to one block's challenges fit in a quarter of a block.
// Else deals whose auditors fall silent together could demand more answers than
// a window has room for.
func (k Keeper) EndBlock(ctx sdk.Context) error {
	ctx = ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
	due, err := firstKeys(ctx, collections.Map[heightKey, collections.NoValue](k.deadlines),
		collections.NewPrefixUntilPairRange[int64, uint64](ctx.BlockHeight()), maxDeadlines)
	if err != nil {
		return err
	}
	var demanded uint64
	for _, key := range due {
		deal, err := k.deal(ctx, key.K2())
		if err != nil {
			return err
		}
		outcome := judge.EndBlock(deal, ctx.BlockHeight())
		if len(outcome.Deal.Challenges) > len(deal.Challenges) {
			answer := types.GasOf(deal.Terms, deal.File).Dearest()
			if demanded > 0 && demanded+answer > types.ProofGasLimit(blockGas(ctx)) {
				break
			}
			demanded += answer
		}
		if err := k.commit(ctx, deal, outcome); err != nil {
			return err
		}
		if ctx.GasMeter().GasConsumed() >= maxHookGas {
			break
		}
	}
	return k.pruneBeacons(ctx)
}
