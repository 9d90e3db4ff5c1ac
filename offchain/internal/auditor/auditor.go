// Package auditor is the auditor's daemon, and the checks that anyone can run
// on what it has signed.
//
// The daemon acts on the chain's state alone. Each block it reads its active
// deals and asks a pure plan what to do for each, so that starting after a crash
// is no different from going on. The transcript only saves it from asking twice.
package auditor

import (
	"context"
	"errors"
	"log/slog"
	"runtime"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// auditor is what the work on all deals shares.
type auditor struct {
	*daemon.Daemon
	config     Config
	transcript *recorder
	servers    *servers
	cores      [laneCount]*semaphore.Weighted
	checks     pacer // of last rounds
	sends      pacer
	purse      purse
	metrics    metrics
	tasks      sync.WaitGroup

	audits map[uint64]*audit // used only by visit
}

// Run audits the account's deals until ctx ends.
func Run(ctx context.Context, d *daemon.Daemon, config Config) error {
	transcript := OpenTranscript(d.Home, d.Chain.ChainID())
	d.Expect(daemon.Listing{Price: config.Price.Price()})
	a := &auditor{
		Daemon: d, config: config, transcript: newRecorder(transcript),
		servers: &servers{chain: d.Chain, account: d.Account, known: make(map[string]*server)},
		cores:   newLanes(runtime.GOMAXPROCS(0)),
		metrics: newMetrics(d.Metrics),
	}
	a.transcript.prepare(d)
	gate := newGate(a)
	a.tasks.Go(func() { gate.run(ctx) })
	a.tasks.Go(func() { a.transcript.run(ctx, d) })
	a.tasks.Go(func() { a.prune(ctx) })
	d.Chain.Watch(ctx, d.Account.Address(), types.PartyAuditor, func(snapshot chain.Snapshot) {
		a.visit(ctx, snapshot)
		gate.offer(snapshot)
	})
	a.tasks.Wait()
	return errors.Join(a.transcript.flush(), a.servers.keepOnly(nil))
}

// visit hands each active deal its new state.
func (a *auditor) visit(ctx context.Context, snapshot chain.Snapshot) {
	var alreadyPassed map[uint64][]uint32
	if a.audits == nil {
		var err error
		if alreadyPassed, err = a.transcript.passed(snapshot.Deals); err != nil {
			a.Log.Error("cannot read the transcript; asking for every due round again", "error", err)
		}
	}
	work := loadOf(snapshot.Deals)
	a.checks.update(snapshot.Height, work.checks)
	a.sends.update(snapshot.Height, work.sends)
	progress := daemon.Progress{Height: snapshot.Height, Deals: len(snapshot.Deals)}
	active, inUse := make(map[uint64]*audit, len(snapshot.Deals)), make(map[string]bool)
	for _, deal := range snapshot.Deals {
		current := a.audits[deal.ID]
		if current == nil {
			current = &audit{auditor: a, log: a.Log.With("deal", deal.ID)}
		}
		current.observe(ctx, deal, snapshot.Height, alreadyPassed[deal.ID])
		active[deal.ID], inUse[deal.Server] = current, true
		if due := deadline(deal); due != 0 && (progress.Deadline == 0 || due < progress.Deadline) {
			progress.Deadline = due
		}
	}
	for id, ended := range a.audits {
		if active[id] == nil {
			ended.stop()
			a.tasks.Go(func() { a.reportEnd(ctx, id) })
		}
	}
	a.audits = active
	if err := a.servers.keepOnly(inUse); err != nil {
		a.Log.Warn("cannot close a connection", "error", err)
	}
	a.Observe(progress)
}

func (a *auditor) reportEnd(ctx context.Context, id uint64) {
	response, err := a.Chain.Deal(ctx, id)
	if err != nil {
		a.Log.Info("deal ended", "deal", id, "error", err)
		return
	}
	deal := response.Deal
	a.Log.Info("deal ended", "deal", id, "status", deal.Status.String(), "earned", deal.Paid.Auditor.String(), "dismissed", deal.AuditorDismissed)
}

// reportSent returns a height whose state shows what a message did, or 0 if it failed.
func (a *auditor) reportSent(ctx context.Context, log *slog.Logger, name string, result chain.Result, err error) int64 {
	switch {
	case err == nil:
		a.metrics.transactions.WithLabelValues(name, "ok").Inc()
		log.Info("sent "+name, "height", result.Height, "gas", result.GasUsed, "hash", result.Hash)
	case ctx.Err() != nil:
	case errors.Is(err, chain.ErrNoResult):
		a.metrics.transactions.WithLabelValues(name, "unknown").Inc()
		log.Warn("sent "+name+"; the deal's state will show with what result", "reason", err)
	case overtaken(err):
		a.metrics.transactions.WithLabelValues(name, "overtaken").Inc()
		log.Info(name+" is no longer needed", "reason", err)
	default:
		a.metrics.transactions.WithLabelValues(name, "failed").Inc()
		log.Error("cannot send "+name, "error", err)
	}
	return result.Height
}

// overtaken reports whether a message was refused because the deal had moved on.
func overtaken(err error) bool {
	return errors.Is(err, types.ErrWrongPeriod) || errors.Is(err, types.ErrWrongStatus) ||
		errors.Is(err, types.ErrAlreadyClosed) || errors.Is(err, types.ErrAlreadyChallenged)
}
