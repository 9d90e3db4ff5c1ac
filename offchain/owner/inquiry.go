package owner

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// minProofWait is the least time that a server gets for a proof off chain.
const minProofWait = 5 * time.Second

// ask gets a round's proof from the server and notes in the verdict whether it
// verifies. An error is a failure of the owner's side, not of the server.
func (c *Client) ask(ctx context.Context, state types.QueryDealResponse, v *Verdict) (err error) {
	deal := state.Deal
	round, earlierSeeds, err := c.chain.RoundOf(ctx, deal.ID, v.Period, v.Round)
	if err != nil {
		return err
	}
	l, err := c.dialDeal(ctx, deal)
	if err != nil {
		return err
	}
	defer closeInto(&err, l)
	// A silent server must not use up the time left for a challenge on chain.
	now, err := market.Observe(ctx, c.chain)
	if err != nil {
		return err
	}
	limit := min(c.config.Timeout, max(now.TimeOf(int64(deal.Terms.Window/2)), minProofWait))
	asking, cancel := context.WithTimeoutCause(ctx, limit, &link.StallError{Server: deal.Server, Waited: limit})
	defer cancel()

	var answer types.SignedProof
	if v.Direct = l.Persist(asking, func(ctx context.Context, _ *link.Watchdog) (err error) {
		answer, err = l.ProveRound(ctx, deal.ID, v.Period, v.Round)
		return err
	}); v.Direct != nil {
		return context.Cause(ctx)
	}
	prepared, err := deal.Prepare(round, earlierSeeds)
	if err != nil {
		return err
	}
	if err := deal.VerifyProof(c.config.ChainID, state.PublicKey, round, prepared, answer.Proof); err != nil {
		v.Direct = fmt.Errorf("its proof does not verify: %w", err)
	}
	return nil
}

// demand challenges a round on chain, unless that has been done, and waits
// until the server has answered or is ruled at fault.
func (c *Client) demand(ctx context.Context, deal types.Deal, v *Verdict) error {
	if _, open := deal.ChallengeOn(v.Round); !open {
		msg := &types.MsgChallenge{Challenger: deal.Owner, DealID: deal.ID, Period: v.Period, Round: v.Round}
		if _, err := c.sender.SendBy(ctx, deal.CloseDeadline(), msg); err != nil {
			return err
		}
	}
	c.noticef("Round %d of period %d is challenged on chain. The server has %d blocks to answer.", v.Round, v.Period, deal.Terms.Window)
	state, err := c.watch(ctx, deal.ID, func(deal types.Deal, _ int64) bool {
		challenge, _ := deal.ChallengeOn(v.Round)
		return deal.Status.Ended() || deal.Period != v.Period || !challenge.Open()
	})
	if err != nil {
		return err
	}
	v.Judged = true
	rulings := state.Deal.Rulings
	if i := slices.IndexFunc(rulings, func(r types.Ruling) bool { return r.AtFault == types.PartyServer }); i >= 0 {
		v.Ruling = &rulings[i]
	}
	return nil
}
