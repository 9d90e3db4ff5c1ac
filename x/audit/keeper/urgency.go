package keeper

import (
	"fmt"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The ranks of Urgency. Answers go before challenges, so that a flood of
// challenges is slowed by its own answers.
const (
	rankOrdinary = iota
	rankMove
	rankLastRound
	rankResponse
)

// signatureSize is the length of a signature by a channel key.
const signatureSize = 64

// Urgency tells a mempool how soon a message must get into a block. ctx holds
// the last committed state. The rank is 0 unless the message is a move that the
// judge would admit in the next block, with no field too long; higher is sooner.
// Copies of one move have one key, so that a mempool can give the rank to only
// one of them. gas is about the most that a transaction of this move can use.
// Urgency checks no signature or proof, and is no part of consensus.
//
// A hand-over has the rank of a response. Adding, dropping and demanding protect
// no bond, and have rank 0.
func (k Keeper) Urgency(ctx sdk.Context, msg sdk.Msg) (rank int, key string, gas uint64) {
	if handOver, ok := msg.(*types.MsgHandOver); ok {
		a, err := k.admitHandOver(nextBlock(ctx), handOver)
		if err != nil {
			return rankOrdinary, "", 0
		}
		// A chunk may be demanded again, and the answer to that is another move.
		return rankResponse, fmt.Sprintf("%d chunk %x %d %d", handOver.DealID, handOver.FileID, handOver.Chunk, a.demand.Height), a.roster.gas().HandOver()
	}
	h, err := k.hear(nextBlock(ctx), msg)
	// The owner's notice protects no bond.
	if err != nil || h.move.Kind == judge.End || !wellSized(h.deal, msg) {
		return rankOrdinary, "", 0
	}
	move := h.move
	switch {
	case move.Kind == judge.Respond:
		rank = rankResponse
	case move.Kind == judge.Complain:
		// Only one complaint can be heard, so those of all rounds are copies. It
		// protects no bond, but the server's responses wait behind it.
		rank, move.Round = rankMove, 0
	case move.Round == h.deal.Terms.Rounds:
		rank = rankLastRound
	default:
		rank = rankMove
	}
	return rank, fmt.Sprint(h.deal.ID, move), h.cost()
}

// DemandHeight returns the height of the open demand that a message answers. ok
// is false unless the message is a hand-over with such a demand. A mempool can
// tell by it an answer that its server has held back from one that is prompt.
func (k Keeper) DemandHeight(ctx sdk.Context, msg sdk.Msg) (height int64, ok bool) {
	handOver, ok := msg.(*types.MsgHandOver)
	if !ok {
		return 0, false
	}
	deal, err := k.deal(nextBlock(ctx), handOver.DealID)
	if err != nil {
		return 0, false
	}
	demand, ok := deal.DemandOn(handOver.FileID, handOver.Chunk)
	return demand.Height, ok
}

// nextBlock is the context in which a waiting message is judged, free of gas.
func nextBlock(ctx sdk.Context) sdk.Context {
	return ctx.WithBlockHeight(ctx.BlockHeight() + 1).WithGasMeter(storetypes.NewInfiniteGasMeter())
}

// wellSized checks the fields whose length the judge does not look at. Evidence
// may hold a short proof, since that is a reason to object.
func wellSized(deal types.Deal, msg sdk.Msg) bool {
	signed := func(round types.Round, signature []byte) bool {
		return len(round.Seed) == len(por.Seed{}) && len(signature) == signatureSize
	}
	switch msg := msg.(type) {
	case *types.MsgCloseChannel:
		return deal.CheckProofSize(msg.Proof) == nil
	case *types.MsgRespond:
		return deal.CheckProofSize(msg.Proof) == nil
	case *types.MsgComplain:
		return signed(msg.Query.Round, msg.Query.Signature)
	case *types.MsgChallenge:
		if msg.Evidence == nil {
			return true
		}
		scheme, err := deal.Terms.Suite.Scheme()
		return err == nil && signed(msg.Evidence.Round, msg.Evidence.Signature) &&
			len(msg.Evidence.Proof) <= scheme.ProofSize(deal.Terms.Mode.Scheme(), int(deal.File.Sectors))
	default:
		return true
	}
}

// cost starts from the price of an answer, which covers a transaction and a settlement.
func (h *hearing) cost() uint64 {
	gas := h.gas().Answer()
	if h.move.Kind == judge.Open || h.move.Kind == judge.Complain {
		return gas
	}
	if challenge, _ := h.deal.ChallengeOn(h.move.Round); len(challenge.Prepared) == 0 {
		gas += h.gas().Prepare(h.move.Round)
	}
	if h.move.Kind == judge.Object {
		gas += h.gas().Answer() // for carrying and verifying the evidence
	}
	return gas
}
