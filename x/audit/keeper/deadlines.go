package keeper

import (
	"cosmossdk.io/collections"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// In one block, each of the two queues yields at most this many deals, and stops
// once their reads and writes have used this much gas: a tenth of a block.
const (
	maxQueueDeals = 100
	maxQueueGas   = types.DefaultBlockGas / 10
)

// EndBlock rules on the deadlines that have passed and then challenges in the
// place of dismissed auditors, each oldest first. What does not fit waits for
// later blocks, which changes no ruling.
//
// Nobody pays for the chain's challenges, so they are rationed: the answers to
// one block's fit in a quarter of a block. Else deals whose auditors fall silent
// together could demand more answers than a window has room for. They queue
// apart from the deadlines, so that the ration holds up no refund or penalty.
func (k Keeper) EndBlock(ctx sdk.Context) error {
	if err := k.drain(ctx, k.deadlines, judge.Lapse, func(types.Deal) bool { return true }); err != nil {
		return err
	}
	var demanded uint64
	withinRation := func(deal types.Deal) bool {
		first := demanded == 0 // It goes ahead even if blocks have shrunk since its deal was made.
		demanded += types.GasOf(deal.Terms, deal.File).Dearest()
		return first || demanded <= types.ProofGasLimit(blockGas(ctx))
	}
	if err := k.drain(ctx, k.standIns, judge.StandIn, withinRation); err != nil {
		return err
	}
	if err := k.pruneHistory(ctx); err != nil {
		return err
	}
	if err := k.sweepLeftovers(ctx); err != nil {
		return err
	}
	return k.pruneBeacons(ctx)
}

// drain takes a step of each deal that is due in a queue, for as long as they fit.
func (k Keeper) drain(ctx sdk.Context, queue collections.KeySet[heightKey], step func(types.Deal, int64) judge.Outcome, fits func(types.Deal) bool) error {
	ctx = ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
	due, err := firstKeys(ctx, collections.Map[heightKey, collections.NoValue](queue),
		collections.NewPrefixUntilPairRange[int64, uint64](ctx.BlockHeight()), maxQueueDeals)
	if err != nil {
		return err
	}
	for _, key := range due {
		deal, err := k.deal(ctx, key.K2())
		if err != nil {
			return err
		}
		if ctx.GasMeter().GasConsumed() >= maxQueueGas || !fits(deal) {
			break
		}
		if err := k.commit(ctx, deal, step(deal, ctx.BlockHeight()), periodInputs{}); err != nil {
			return err
		}
	}
	return nil
}
