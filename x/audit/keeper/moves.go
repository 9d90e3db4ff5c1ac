package keeper

import (
	"bytes"
	"errors"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// hearing is a move that the judge has admitted and has yet to rule on.
type hearing struct {
	k    Keeper
	ctx  sdk.Context
	deal types.Deal
	move judge.Move
	// read is kept from prepare, so that settling the period does not pay to read it again.
	read periodInputs
}

// hear loads the deal of a message and admits its move, or says why not.
func (k Keeper) hear(ctx sdk.Context, msg sdk.Msg) (*hearing, error) {
	id, move, ok := moveOf(msg)
	if !ok {
		return nil, errNotAMove
	}
	var err error
	if move.Sender, err = k.canonical(move.Sender); err != nil {
		return nil, err
	}
	deal, err := k.deal(ctx, id)
	if err != nil {
		return nil, err
	}
	if move.Kind == judge.Close {
		move.Round = deal.Terms.Rounds
	}
	return &hearing{k: k, ctx: ctx, deal: deal, move: move}, judge.Admit(deal, move, ctx.BlockHeight())
}

// rule carries out the judge's decision, after amend has added what only the
// keeper knows. It returns the move's penalty, if there is one.
func (h *hearing) rule(holds bool, amend func(*types.Deal)) (*types.Ruling, error) {
	outcome, err := judge.Rule(h.deal, h.move, holds, h.ctx.BlockHeight())
	if err != nil {
		return nil, err
	}
	if amend != nil {
		amend(&outcome.Deal)
	}
	return outcome.Penalty, h.k.commit(h.ctx, h.deal, outcome, h.read)
}

// open fixes the auditor's channel key for the life of the deal.
func (h *hearing) open() error {
	key, err := h.k.channelKey(h.ctx, h.deal.Auditor, types.PartyAuditor)
	if err != nil {
		return err
	}
	_, err = h.rule(true, func(deal *types.Deal) { deal.AuditorKey = key })
	return err
}

// end gives the owner's notice, and returns what its event says.
func (h *hearing) end() (*types.MsgEndDealResponse, error) {
	outcome, err := judge.Rule(h.deal, h.move, true, h.ctx.BlockHeight())
	if err != nil {
		return nil, err
	}
	var response types.MsgEndDealResponse
	for _, event := range outcome.Events {
		if notice, ok := event.(*types.EventNoticeGiven); ok {
			response = types.MsgEndDealResponse{LastPeriod: notice.LastPeriod, Refund: notice.Refund}
		}
	}
	return &response, h.k.commit(h.ctx, h.deal, outcome, periodInputs{})
}

// prove rules on the proof of a close or a response.
func (h *hearing) prove(proof []byte) (*types.Ruling, error) {
	if err := h.deal.CheckProofSize(proof); err != nil {
		return nil, err
	}
	round, prepared, err := h.prepare()
	if err != nil {
		return nil, err
	}
	switch err := h.verify(round, prepared, proof); {
	case err == nil, errors.Is(err, por.ErrInvalid):
		return h.rule(err == nil, nil)
	case errors.Is(err, por.ErrMalformed):
		return nil, types.ErrMalformedProof.Wrap(err.Error())
	default:
		return nil, err
	}
}

// challenge prepares the round for the server, and charges for the answer too.
func (h *hearing) challenge(evidence *types.SignedProof) (*types.Ruling, error) {
	if evidence != nil {
		if err := h.checkEvidence(*evidence); err != nil {
			return nil, err
		}
	}
	h.ctx.GasMeter().ConsumeGas(h.gas().Answer(), "audit: the challenge's answer")
	round, prepared, err := h.prepare()
	if err != nil {
		return nil, err
	}
	holds, err := h.evidenceHolds(round, prepared, evidence)
	if err != nil {
		return nil, err
	}
	return h.rule(holds, func(deal *types.Deal) {
		if !holds && keepsPrepared(deal.Terms.Suite) {
			deal.Challenges[len(deal.Challenges)-1].Prepared = prepared
		}
	})
}

// keepsPrepared reports whether a challenge stores its query for the response.
// A succinct query is cheaper to derive again than to store. Its χ must not
// stand in for it: that comes with a proof, and the owner can prove any χ.
func keepsPrepared(suite types.Suite) bool { return suite != types.SuiteBLS12381Succinct }

// evidenceHolds reports whether the auditor had no reason to object. A proof
// that does not decode is a reason: to reject it would let the server's own
// garbage block a challenge. So is a wrong seed, whatever the proof: else a
// server could bait the auditor with a good proof under a bad label.
func (h *hearing) evidenceHolds(round types.Round, prepared por.Challenge, evidence *types.SignedProof) (bool, error) {
	if evidence == nil || !bytes.Equal(evidence.Round.Seed, round.Seed) {
		return false, nil
	}
	err := h.verify(round, prepared, evidence.Proof)
	if errors.Is(err, por.ErrInvalid) || errors.Is(err, por.ErrMalformed) {
		return false, nil
	}
	return err == nil, err
}

func (h *hearing) checkEvidence(evidence types.SignedProof) error {
	if r := evidence.Round; r.DealID != h.deal.ID || r.Period != h.move.Period || r.Number != h.move.Round {
		return types.ErrWrongRound.Wrapf("the evidence answers deal %d, period %d, round %d", r.DealID, r.Period, r.Number)
	}
	h.ctx.GasMeter().ConsumeGas(types.SignatureGas, "audit: evidence signature")
	return evidence.VerifySignature(h.ctx.ChainID(), h.deal.ServerKey)
}

// complain compares the seed that the auditor signed with the chain's.
func (h *hearing) complain(query types.SignedQuery) (*types.Ruling, error) {
	h.ctx.GasMeter().ConsumeGas(types.SignatureGas, "audit: query signature")
	if err := query.VerifySignature(h.ctx.ChainID(), h.deal.AuditorKey); err != nil {
		return nil, err
	}
	round, err := h.k.round(h.ctx, h.deal, h.move.Round)
	if err != nil {
		return nil, err
	}
	return h.rule(bytes.Equal(query.Round.Seed, round.Seed), nil)
}

// prepare derives the move's query from the chain's own seeds, unless a
// challenge has stored it.
func (h *hearing) prepare() (types.Round, por.Challenge, error) {
	round, err := h.k.round(h.ctx, h.deal, h.move.Round)
	if err != nil {
		return round, nil, err
	}
	if challenge, _ := h.deal.ChallengeOn(round.Number); len(challenge.Prepared) > 0 {
		return round, challenge.Prepared, nil
	}
	h.ctx.GasMeter().ConsumeGas(h.gas().Prepare(round.Number), "audit: query")
	if h.read.seeds, err = h.k.earlierSeeds(h.ctx, h.deal, round.Number); err != nil {
		return round, nil, err
	}
	if !h.deal.IsSet() {
		prepared, err := h.deal.Prepare(round, h.read.seeds)
		return round, prepared, err
	}
	if h.read.sampled, err = h.k.sampled(h.ctx, h.deal); err != nil {
		return round, nil, err
	}
	prepared, err := h.deal.PrepareSet(h.read.sampled, round, h.read.seeds)
	return round, prepared, err
}

func (h *hearing) verify(round types.Round, prepared por.Challenge, proof []byte) error {
	h.ctx.GasMeter().ConsumeGas(h.gas().Verify(), "audit: proof")
	publicKey, err := h.k.publicKeys.Get(h.ctx, h.deal.ID)
	if err != nil {
		return err
	}
	return h.deal.VerifyProof(h.ctx.ChainID(), publicKey, round, prepared, proof)
}

func (h *hearing) gas() types.Gas { return types.GasOf(h.deal.Terms, h.deal.File) }
