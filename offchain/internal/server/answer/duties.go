package answer

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	retryPause = 250 * time.Millisecond
	// maxLostPause spaces the attempts to answer for a file that has lost data, which
	// succeed only once it is repaired.
	maxLostPause = 2 * time.Second
)

// dutyKey names a challenge by its period and round, or a demand by its file, chunk and height.
type dutyKey struct {
	deal          uint64
	period, round uint32
	file          por.FileID
	chunk         uint64
	height        int64
}

// duty is an open challenge or demand, which costs the server a deal's bonds unless it answers by the deadline.
type duty struct {
	key      dutyKey
	deal     types.Deal
	deadline int64
	// kind is "challenge" or "demand", and attributes name the duty in the log.
	kind       string
	attributes []any
	answered   prometheus.Counter
	// attempt makes the answer and waits for its block.
	attempt func(context.Context) (chain.Result, error)
}

// AnswerChallenges works on every challenge and demand that the chain shows open, until
// ctx ends. It keeps no state of its own, so a restart loses nothing. After each
// block it tells observe the nearest deadline, or 0.
func (s *Prover) AnswerChallenges(ctx context.Context, sender Sender, observe func(height, deadline int64)) {
	var workers sync.WaitGroup
	defer workers.Wait()
	working := map[dutyKey]context.CancelFunc{}
	for seen, failing := int64(0), false; ctx.Err() == nil; {
		height, duties, err := s.duties(ctx, sender, seen+1)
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

		open := make(map[dutyKey]context.CancelFunc, len(duties))
		for _, d := range duties {
			stop, started := working[d.key]
			if !started {
				var work context.Context
				work, stop = context.WithCancel(ctx)
				s.OnChallenge(d.deal, d.deadline)
				workers.Go(func() { s.fulfill(work, d) })
			}
			open[d.key] = stop
			delete(working, d.key)
		}
		for _, stop := range working {
			// An answer that ended its duty still has its block to report.
			time.AfterFunc(time.Second, stop)
		}
		working = open

		if len(duties) == 0 {
			observe(height, 0)
		} else {
			observe(height, duties[0].deadline)
		}
	}
}

// duties waits for a height and lists the open challenges and demands, nearest deadline first.
func (s *Prover) duties(ctx context.Context, sender Sender, atLeast int64) (int64, []duty, error) {
	height, err := s.Chain.WaitHeight(ctx, atLeast)
	if err != nil {
		return 0, nil, err
	}
	deals, err := s.Chain.Challenged(ctx, s.Address)
	if err != nil {
		return 0, nil, err
	}
	var challenges, demands []duty
	for _, deal := range deals {
		for _, challenge := range deal.OpenChallenges() {
			challenges = append(challenges, s.challengeDuty(sender, deal, challenge))
		}
		for _, demand := range deal.OpenDemands() {
			demands = append(demands, s.demandDuty(sender, deal, demand))
		}
	}
	s.metrics.open.Set(float64(len(challenges)))
	s.metrics.openDemands.Set(float64(len(demands)))
	duties := slices.Concat(challenges, demands)
	slices.SortStableFunc(duties, func(a, b duty) int { return cmp.Compare(a.deadline, b.deadline) })
	return height, duties, nil
}

// fulfill tries until the answer is in a block or ctx ends, which it does when
// the chain no longer shows the duty.
func (s *Prover) fulfill(ctx context.Context, d duty) {
	log := s.Log.With("deal", d.deal.ID).With(d.attributes...).With("deadline", d.deadline)
	var reported string
	for pause := retryPause; ; {
		result, err := d.attempt(ctx)
		switch {
		case err == nil:
			d.answered.Inc()
			log.Info(d.kind+" answered", "height", result.Height, "tx", result.Hash)
			return
		case ctx.Err() != nil:
			return
		case errors.Is(err, types.ErrNoChallenge), errors.Is(err, types.ErrNoDemand), errors.Is(err, types.ErrWrongPeriod), errors.Is(err, types.ErrWrongStatus):
			log.Debug("the "+d.kind+" seems to have ended", "error", err)
		case errors.Is(err, chain.ErrNoResult):
			log.Warn("sent a response; the deal's state will show with what result", "reason", err)
		case err.Error() != reported:
			reported = err.Error()
			s.metrics.failures.Inc()
			log.Error("cannot answer a "+d.kind+"; trying until its deadline", "error", err)
		}
		if errors.Is(err, channel.ErrLost) || errors.Is(err, channel.ErrNotFound) {
			pause = min(2*pause, maxLostPause)
		}
		if !wait.For(ctx, pause) {
			return
		}
	}
}
