package answer

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	retryPause = 250 * time.Millisecond
	// maxLostPause spaces the attempts to prove a file that has lost data, which
	// succeed only once it is repaired.
	maxLostPause = 2 * time.Second
)

// challenge names one open challenge.
type challenge struct {
	deal          uint64
	period, round uint32
}

type duty struct {
	challenge
	state    types.Deal
	deadline int64
}

// AnswerChallenges works on every challenge that the chain shows open, until
// ctx ends. It keeps no state of its own, so a restart loses nothing. After each
// block it tells observe the nearest deadline, or 0.
func (s *Prover) AnswerChallenges(ctx context.Context, sender Sender, observe func(height, deadline int64)) {
	var workers sync.WaitGroup
	defer workers.Wait()
	working := map[challenge]context.CancelFunc{}
	for seen, failing := int64(0), false; ctx.Err() == nil; {
		height, duties, err := s.duties(ctx, seen+1)
		if err != nil {
			if !failing && ctx.Err() == nil {
				s.Log.Warn("cannot read the chain; still trying", "error", err)
			}
			failing = wait.For(ctx, retryPause)
			continue
		}
		if failing {
			s.Log.Info("reading the chain again", "height", height)
		}
		seen, failing = height, false

		open := make(map[challenge]context.CancelFunc, len(duties))
		for _, d := range duties {
			stop, started := working[d.challenge]
			if !started {
				var work context.Context
				work, stop = context.WithCancel(ctx)
				s.OnChallenge(d.state, d.deadline)
				workers.Go(func() { s.respond(work, sender, d) })
			}
			open[d.challenge] = stop
			delete(working, d.challenge)
		}
		for _, stop := range working {
			// A response that ended its challenge still has its block to report.
			time.AfterFunc(time.Second, stop)
		}
		working = open

		s.metrics.open.Set(float64(len(duties)))
		if len(duties) == 0 {
			observe(height, 0)
		} else {
			observe(height, duties[0].deadline)
		}
	}
}

// duties waits for a height and lists the open challenges, nearest deadline first.
func (s *Prover) duties(ctx context.Context, atLeast int64) (int64, []duty, error) {
	height, err := s.Chain.WaitHeight(ctx, atLeast)
	if err != nil {
		return 0, nil, err
	}
	deals, err := s.Chain.Challenged(ctx, s.Address)
	var duties []duty
	for _, deal := range deals {
		for _, c := range deal.OpenChallenges() {
			duties = append(duties, duty{challenge{deal.ID, deal.Period, c.Round}, deal, c.Deadline})
		}
	}
	slices.SortFunc(duties, func(a, b duty) int { return cmp.Compare(a.deadline, b.deadline) })
	return height, duties, err
}

// respond tries until the response is in a block or ctx ends, which it does
// when the chain no longer shows the challenge.
func (s *Prover) respond(ctx context.Context, sender Sender, d duty) {
	log := s.Log.With("deal", d.deal, "period", d.period, "round", d.round, "deadline", d.deadline)
	var proof []byte
	var reported string
	for pause := retryPause; ; {
		var err error
		if proof == nil {
			proof, err = s.proveDuty(ctx, d)
		}
		if err == nil {
			msg := &types.MsgRespond{Server: s.Address, DealID: d.deal, Period: d.period, Round: d.round, Proof: proof}
			result, sendErr := sender.SendProof(ctx, d.deadline, d.state, d.round, msg)
			if err = sendErr; err == nil {
				s.metrics.responses.Inc()
				log.Info("challenge answered", "height", result.Height, "tx", result.Hash)
				return
			}
		}
		switch {
		case ctx.Err() != nil:
			return
		case errors.Is(err, types.ErrNoChallenge), errors.Is(err, types.ErrWrongPeriod), errors.Is(err, types.ErrWrongStatus):
			log.Debug("the challenge seems to have ended", "error", err)
		case errors.Is(err, chain.ErrNoResult):
			log.Warn("sent a response; the deal's state will show with what result", "reason", err)
		case err.Error() != reported:
			reported = err.Error()
			s.metrics.failures.Inc()
			log.Error("cannot answer a challenge; trying until its deadline", "error", err)
		}
		if errors.Is(err, channel.ErrLost) || errors.Is(err, channel.ErrNotFound) {
			pause = min(2*pause, maxLostPause)
		}
		if !wait.For(ctx, pause) {
			return
		}
	}
}

func (s *Prover) proveDuty(ctx context.Context, d duty) ([]byte, error) {
	if err := s.Keeper.Find(ctx, d.state); err != nil {
		return nil, err
	}
	if err := s.Cores.ForChallenge(ctx, d.deadline); err != nil {
		return nil, err
	}
	defer s.Cores.Release()
	round, earlierSeeds, err := s.Chain.RoundOf(ctx, d.deal, d.period, d.round)
	if err != nil {
		return nil, err
	}
	return Checked(ctx, s.Holdings, s.Chain.ChainID(), d.state, round, earlierSeeds)
}
