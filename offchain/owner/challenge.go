package owner

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxChallengeTries bounds the periods that may close under one Challenge.
const maxChallengeTries = 4

// ChallengeOptions say how to check a server.
type ChallengeOptions struct {
	// OffChain only asks the server for a proof, which is free and has no consequences.
	OffChain bool
}

// Verdict is how a server did in one round.
type Verdict struct {
	Period, Round uint32
	// Direct is why the server gave no valid proof when asked off chain; else nil.
	Direct error
	// Judged is whether the round was challenged on chain.
	Judged bool
	// Ruling is the penalty, if the server failed there.
	Ruling *types.Ruling
	// Deal is the deal afterwards.
	Deal Deal
}

// Passed reports whether the server proved that it holds the file: on chain if
// it was challenged there, and else off chain.
func (v Verdict) Passed() bool { return v.Ruling == nil && (v.Judged || v.Direct == nil) }

// Challenge checks a deal's server on the latest due round. It asks for the
// proof off chain, then demands it on chain and waits for the outcome. A server
// that fails there loses its bond, and the deal ends.
func (c *Client) Challenge(ctx context.Context, id uint64, options ChallengeOptions) (Verdict, error) {
	if _, err := c.ownDeal(ctx, id); err != nil {
		return Verdict{}, err
	}
	var v Verdict
	for try := 1; ; try++ {
		state, round, err := c.awaitRound(ctx, id, options)
		if err != nil && try == 1 {
			return Verdict{}, err
		} else if err != nil {
			c.noticef("Could not challenge on chain: %v.", err)
			break
		}
		v = Verdict{Period: state.Deal.Period, Round: round}
		if err := c.ask(ctx, state, &v); err != nil {
			return Verdict{}, err
		}
		if options.OffChain {
			break
		}
		err = c.demand(ctx, state.Deal, &v)
		if err == nil {
			break
		}
		if !overtaken(err) || try == maxChallengeTries {
			return Verdict{}, fmt.Errorf("challenge on chain: %w", err)
		}
	}
	var err error
	v.Deal, err = c.Status(ctx, id)
	return v, err
}

// overtaken reports whether a challenge failed because the deal moved on meanwhile.
func overtaken(err error) bool {
	for _, cause := range []error{types.ErrWrongPeriod, types.ErrAlreadyClosed, types.ErrAlreadyChallenged, types.ErrTooLate, types.ErrWrongStatus, types.ErrChallengeQuota, chain.ErrDeadline} {
		if errors.Is(err, cause) {
			return true
		}
	}
	return false
}

// awaitRound returns a round to check, and waits for one for up to the timeout.
func (c *Client) awaitRound(ctx context.Context, id uint64, options ChallengeOptions) (state types.QueryDealResponse, round uint32, err error) {
	now, err := market.Observe(ctx, c.chain)
	if err != nil {
		return state, 0, err
	}
	var obstacle error
	state, err = c.watch(ctx, id, func(deal types.Deal, height int64) bool {
		var next int64
		switch round, next = pickRound(deal, height, options.OffChain); {
		case deal.Status.Ended():
			obstacle = fmt.Errorf("deal %d has ended and has no rounds to check; `cumulusd owner repair %[1]d` checks every chunk", id)
		case round == 0 && now.TimeOf(next-now.Height) > c.config.Timeout:
			cause := "no round of this period is due yet"
			if deal.Status == types.StatusActive && deal.DueRounds(height) > 0 {
				cause = "it takes no more challenges on chain for now (--off-chain needs none)"
			}
			obstacle = fmt.Errorf("deal %d cannot be challenged before height %d: %s; `cumulusd owner repair %[1]d` checks every chunk at any time", id, next, cause)
		}
		return round != 0 || obstacle != nil
	})
	return state, round, errors.Join(err, obstacle)
}

// pickRound returns the round to check, or else 0 and the next height at which there may be one.
func pickRound(deal types.Deal, height int64, offChain bool) (round uint32, next int64) {
	if deal.Status != types.StatusActive {
		return 0, max(height+1, deal.OpenFrom)
	}
	due, last := deal.DueRounds(height), deal.Terms.Rounds
	switch open := deal.OpenChallenges(); {
	case offChain && due > 0:
		return due, 0
	case len(open) > 0:
		return open[0].Round, 0
	case deal.Closed() || height >= deal.CloseDeadline():
		return 0, height + 1
	}
	hasQuota := deal.ChallengesLeft(types.PartyOwner) > 0
	for round := due; round > 0; round-- {
		if _, taken := deal.ChallengeOn(round); !taken && (hasQuota || round == last) {
			return round, 0
		}
	}
	if !hasQuota {
		return 0, deal.LastRoundHeight()
	}
	return 0, deal.RoundHeight(due + 1)
}
