package keeper

import (
	"fmt"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
)

// The ranks of Urgency. Answers go before challenges, so that a flood of
// challenges is slowed by its own answers.
const (
	rankOrdinary = iota
	rankMove
	rankLastRound
	rankResponse
)

// Urgency tells a mempool how soon a message must get into a block. ctx holds
// the last committed state. The rank is 0 unless the message is a move that the
// judge would admit in the next block; higher is sooner. Copies of one move
// have one key, so that a mempool can give the rank to only one of them.
// Urgency checks no signature or proof, and is no part of consensus.
func (k Keeper) Urgency(ctx sdk.Context, msg sdk.Msg) (rank int, key string) {
	h, err := k.hear(ctx.WithBlockHeight(ctx.BlockHeight()+1).WithGasMeter(storetypes.NewInfiniteGasMeter()), msg)
	if err != nil {
		return rankOrdinary, ""
	}
	switch move := h.move; {
	case move.Kind == judge.Respond:
		rank = rankResponse
	case move.Kind != judge.Complain && move.Round == h.deal.Terms.Rounds:
		rank = rankLastRound
	default:
		rank = rankMove
	}
	return rank, fmt.Sprint(h.deal.ID, h.move)
}
