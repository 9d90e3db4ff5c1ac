package auditor

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// lane separates last rounds from the others wherever they could queue, so that
// a backlog of earlier rounds never delays a close.
type lane int

const (
	earlierLane lane = iota
	lastLane
	laneCount
)

func laneOf(deal types.Deal, round uint32) lane {
	if round == deal.Terms.Rounds {
		return lastLane
	}
	return earlierLane
}

// runRound makes one attempt at a round, and notes how it ended.
func (a *audit) runRound(ctx context.Context, p *period, deal types.Deal, number uint32) {
	attempt, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-p.stopped:
			cancel()
		case <-attempt.Done():
		}
	}()
	proof, err := a.exchange(attempt, p, deal, number)
	if attempt.Err() != nil {
		return
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	state, log := &p.rounds[number], a.log.With("period", deal.Period, "round", number)
	result := "unanswered"
	switch {
	case err == nil:
		state.standing, result = passed, "valid"
		if number == deal.Terms.Rounds {
			p.proof = proof
		}
		log.Debug("round passed")
	case errors.Is(err, ErrInvalidProof), errors.Is(err, channel.ErrLost):
		state.standing, result = failed, "invalid"
		log.Warn("round failed", "server", deal.Server, "error", err)
	case state.ended == 0:
		log.Warn("no proof yet; asking again each block", "server", deal.Server, "error", err)
	}
	if state.standing == checking {
		state.standing = asked
	}
	a.metrics.rounds.WithLabelValues(result).Inc()
	state.ended, p.asking[laneOf(deal, number)] = a.height, false
	a.step(ctx)
}

// exchange asks the server for a round, and returns the proof if it is valid.
func (a *audit) exchange(ctx context.Context, p *period, deal types.Deal, number uint32) ([]byte, error) {
	checker, err := a.checker(ctx, deal)
	if err != nil {
		return nil, err
	}
	round, earlierSeeds, err := a.Chain.Round(ctx, deal, number)
	if err != nil {
		return nil, err
	}
	query, err := types.SignQuery(a.Key, a.Chain.ChainID(), round)
	if err != nil {
		return nil, err
	}

	a.mark(p, number, asked)
	lane := laneOf(deal, number)
	answer, err := a.servers.prove(ctx, deal.Server, lane, query)
	if err != nil {
		return nil, err
	}
	a.mark(p, number, checking)
	// A full list takes 64 KiB, so it is read for each answer and not kept between rounds.
	sampled, err := checker.sampled(ctx, deal.Period)
	if err != nil {
		return nil, fmt.Errorf("read the set's members: %w", err)
	}
	err = a.onCore(ctx, deal, number, func() error { return checker.check(round, earlierSeeds, sampled, answer) })
	if err == nil || errors.Is(err, ErrInvalidProof) {
		a.transcript.record(Entry{Query: query, Proof: answer, Sampled: sampled}, err == nil)
	}
	return answer.Proof, err
}

// onCore runs the check of a round once it is that round's turn to use a core.
func (a *auditor) onCore(ctx context.Context, deal types.Deal, number uint32, check func() error) (err error) {
	lane := laneOf(deal, number)
	run := func() {
		if err = a.cores[lane].Acquire(ctx, 1); err == nil {
			defer a.cores[lane].Release(1)
			err = check()
		}
	}
	if lane == earlierLane {
		run()
	} else if stopped := a.checks.do(ctx, deal.Terms.Window, checkGas(deal, number), run); stopped != nil {
		return stopped
	}
	return err
}

func (a *audit) mark(p *period, number uint32, standing standing) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if p.rounds[number].standing == unasked {
		p.rounds[number].since = a.height
	}
	p.rounds[number].standing = standing
}

// checker reads the deal's public key on first use.
func (a *audit) checker(ctx context.Context, deal types.Deal) (Checker, error) {
	a.mu.Lock()
	key := a.publicKey
	a.mu.Unlock()
	if key != nil {
		return Checker{client: a.Chain, deal: deal, publicKey: key}, nil
	}
	checker, err := NewChecker(ctx, a.Chain, deal.ID)
	if err != nil {
		return Checker{}, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.publicKey = checker.publicKey
	return checker, nil
}
