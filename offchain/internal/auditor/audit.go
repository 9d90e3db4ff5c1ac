package auditor

import (
	"context"
	"log/slog"
	"sync"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// audit carries out the plan for one active deal. It has at most one query of
// the last round, one of an earlier round and one transaction under way, each
// in a goroutine of its own, so that no deal waits for another.
type audit struct {
	*auditor
	log *slog.Logger

	mu         sync.Mutex
	deal       types.Deal
	height     int64
	publicKey  []byte
	period     *period
	sending    bool
	quietUntil int64 // the first height whose state reflects the latest transaction
}

// period is the work on one period. What is under way for a period that has
// ended is cancelled, and changes only that period's own state.
type period struct {
	number  uint32
	rounds  []roundState
	proof   []byte // verified, for the last round
	asking  [laneCount]bool
	warned  bool // of a low balance
	stopped chan struct{}
}

// observe moves the deal to a newer state. Rounds that have passed are named
// when the daemon starts in the middle of a period.
func (a *audit) observe(ctx context.Context, deal types.Deal, height int64, alreadyPassed []uint32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if deal.AuditorDismissed && !a.deal.AuditorDismissed {
		a.log.Error("dismissed from the deal; the bond is lost", "period", deal.Period)
	}
	if a.period == nil || a.period.number != deal.Period {
		a.endPeriod()
		a.period = &period{number: deal.Period, rounds: make([]roundState, deal.Terms.Rounds+1), stopped: make(chan struct{})}
	}
	for _, round := range alreadyPassed {
		// The last round is asked for again: only a proof verified by this process is sent.
		if round < deal.Terms.Rounds {
			a.period.rounds[round].standing = passed
		}
	}
	a.deal, a.height = deal, height
	a.step(ctx)
}

// stop ends the work on a deal that has ended.
func (a *audit) stop() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.endPeriod()
}

func (a *audit) endPeriod() {
	if a.period != nil {
		close(a.period.stopped)
		a.period = nil
	}
}

// step starts whatever the plan asks for. The caller holds a.mu.
func (a *audit) step(ctx context.Context) {
	p, deal := a.period, a.deal
	if p == nil || ctx.Err() != nil {
		return
	}
	v := view{deal: deal, height: a.height, rounds: p.rounds}
	if !p.asking[lastLane] && v.askLast() {
		p.asking[lastLane] = true
		a.tasks.Go(func() { a.runRound(ctx, p, deal, deal.Terms.Rounds) })
	}
	if round := v.askEarlier(); !p.asking[earlierLane] && round != 0 {
		p.asking[earlierLane] = true
		a.tasks.Go(func() { a.runRound(ctx, p, deal, round) })
	}
	if a.sending || a.height < a.quietUntil {
		return
	}
	next := v.next()
	spent := v.spareGas(next)
	if spent > 0 && !a.purse.known() {
		return
	}
	if spent > 0 && !a.purse.take(spent) {
		if !p.warned {
			a.log.Warn("the balance is too low to do more than keep the bond; send funds to the account", "period", deal.Period)
		}
		v.thrifty, p.warned = true, true
		next, spent = v.next(), 0
	}
	if next == (move{}) {
		return
	}
	a.sending = true
	proof, by := p.proof, v.giveUpAt(next)
	a.tasks.Go(func() {
		defer a.purse.end(spent)
		a.act(ctx, deal, next, proof, by)
	})
}

// act sends a close or a challenge. If that fails, the next block's state says what to do.
func (a *audit) act(ctx context.Context, deal types.Deal, m move, proof []byte, by int64) {
	a.transcript.sync(ctx)
	var height int64
	if a.sends.do(ctx, deal.Terms.Window, gasLimit(deal, deal.Terms.Rounds), func() { height = a.send(ctx, deal, m, proof, by) }) != nil {
		return // The daemon is stopping.
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	a.sending, a.quietUntil = false, height
	if height == 0 {
		a.quietUntil = a.height + 1
	}
	a.step(ctx)
}

// send returns a height whose state shows what a move did, or 0 if it failed.
func (a *audit) send(ctx context.Context, deal types.Deal, m move, proof []byte, by int64) int64 {
	log := a.log.With("period", deal.Period, "deadline", by)
	if m.close {
		msg := &types.MsgCloseChannel{Auditor: deal.Auditor, DealID: deal.ID, Period: deal.Period, Proof: proof}
		result, err := a.Sender.SendProof(ctx, by, deal, deal.Terms.Rounds, msg)
		return a.reportSent(ctx, log, "close", result, err)
	}
	// Evidence is never attached: it can cost the bond and gains nothing.
	msg := &types.MsgChallenge{Challenger: deal.Auditor, DealID: deal.ID, Period: deal.Period, Round: m.challenge}
	result, err := a.Sender.SendBy(ctx, by, msg)
	return a.reportSent(ctx, log.With("round", m.challenge), "challenge", result, err)
}
