package vaultcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

const (
	// The pause between passes follows the deals' rounds, the sets' windows and the owner's patience, within these bounds.
	minPause, maxPause = 2 * time.Second, 10 * time.Minute
	// The pause is at most 1/windowParts of a set's window, which leaves the rest to repair a chunk for which a server is challenged.
	windowParts = 4
	// retryPause follows a pass that could not see the vault.
	retryPause = 10 * time.Second
	// A share that was handed over is probed again after 1/patienceParts of the patience, or after maxTrust if that is sooner.
	patienceParts, maxTrust = 8, 6 * time.Hour
)

// keepRunning runs upkeep as a daemon until a signal. beside, if set, runs for as long.
func (s *session) keepRunning(v *wiring.Vault, options *keepOptions, beside func(context.Context, *daemon.Daemon) error) error {
	patience, err := parsePatience(options.patience)
	if err != nil {
		return err
	}
	alerts, err := options.notify.newWatcher(s, v, patience)
	if err != nil {
		return err
	}
	config := upkeep.Config{Patience: patience, Trust: min(patience/patienceParts, maxTrust), Notice: v.Config.Notice}
	if v.Keys.Owner != nil {
		// The keyring may ask for its passphrase, and nobody will be there to answer later.
		if _, err := v.Payer(); err != nil {
			s.notice(fmt.Sprintf("Warning: upkeep can spend only what the vault's account holds: %v", err))
		}
	}
	return s.runDaemon(v, options, func(ctx context.Context, d *daemon.Daemon) error {
		group, ctx := errgroup.WithContext(ctx)
		s.ctx = ctx
		k := &keepDaemon{
			Daemon: d, vault: v, sealAfter: options.sealAge(), keeper: upkeep.New(v.Client, config), patience: patience, metrics: newKeepMetrics(d.Metrics),
			passed: make(chan struct{}, 1), compacted: make(chan struct{}, 1), alerts: alerts,
		}
		group.Go(func() error { return k.keep(ctx) })
		group.Go(func() error { return followChain(ctx, d, func() int { return int(k.deals.Load()) }) })
		group.Go(func() error { return alerts.run(ctx, d.Log, d.SetProblem) })
		group.Go(func() error { return s.servePage(ctx, options.ui, v, d, patience) })
		if v.Keys.Owner != nil {
			group.Go(func() error { return k.compact(ctx) })
		}
		if beside != nil {
			group.Go(func() error { return beside(ctx, d) })
		}
		return group.Wait()
	})
}

// runDaemon calls work with a log, metrics and a context that ends at a signal.
func (s *session) runDaemon(v *wiring.Vault, options *keepOptions, work func(context.Context, *daemon.Daemon) error) error {
	settings := daemon.DefaultConfig()
	settings.Chain.Nodes, settings.Metrics.Listen, settings.Log.Format = s.Nodes(nil), options.metrics, options.logFormat
	return daemon.Run(s.ctx, daemon.Options{
		Role: "vault", Unbonded: true, Home: s.Home, ChainID: v.Config.ChainID, Account: network.AccountOf(v.Keys.Upkeep),
		Config: settings, LogOutput: s.Cmd.ErrOrStderr(),
	}, func(ctx context.Context, d *daemon.Daemon) error {
		s.notice = func(text string) { d.Log.Info(text) }
		return work(ctx, d)
	})
}

// keepDaemon is the running `keep`. Compaction has a loop of its own, because it may wait hours for a `put` and renewals must not.
type keepDaemon struct {
	*daemon.Daemon
	vault     *wiring.Vault
	sealAfter time.Duration
	keeper    *upkeep.Keeper
	patience  time.Duration
	metrics   keepMetrics
	alerts    *watcher
	// passed wakes the compaction loop after a pass, and compacted wakes the upkeep loop after a compaction.
	passed, compacted chan struct{}
	// deals counts the running deals of the last report.
	deals atomic.Int64
	// costsRead is when the upkeep loop last read the costs.
	costsRead time.Time
}

func wake(loop chan struct{}) {
	select {
	case loop <- struct{}{}:
	default:
	}
}

// followChain feeds the daemon's health with the chain's height.
func followChain(ctx context.Context, d *daemon.Daemon, deals func() int) error {
	for last := int64(0); ; {
		height, err := d.Chain.Height(ctx)
		if d.SetProblem("chain", err); height > last {
			d.Observe(daemon.Progress{Height: height, Deals: deals()})
			last = height
		}
		if !wait.For(ctx, minPause) {
			return ctx.Err()
		}
	}
}

func (k *keepDaemon) keep(ctx context.Context) error {
	k.SetProblem("upkeep", errNoPassYet)
	var said []string
	for {
		report, err := k.keeper.Pass(ctx)
		if errors.Is(err, placement.ErrNoPolicy) || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		}
		k.alerts.observePass(report, err)
		pause := retryPause
		if err == nil {
			k.observe(report)
			wake(k.passed)
			k.readCosts(ctx, report)
			pause = k.pauseAfter(report)
		} else {
			report.Failures = []error{withAdvice(err)}
		}
		k.SetProblem("upkeep", errors.Join(report.Failures[:min(len(report.Failures), 1)]...))
		k.metrics.failures.Add(float64(len(report.Failures)))
		said = k.say(said, complaints(report, k.patience))
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-k.compacted:
		case <-time.After(pause):
		}
	}
}

// pauseAfter returns the time until the next pass.
func (k *keepDaemon) pauseAfter(r upkeep.Report) time.Duration {
	pause := min(maxPause, r.Policy.Every, k.patience/patienceParts, cmp.Or(r.RenewalIn, maxPause), cmp.Or(r.Window/windowParts, maxPause))
	return max(pause, minPause)
}

// complaints lists all that is wrong, and what will be done about it.
func complaints(r upkeep.Report, patience time.Duration) []string {
	all := warningTexts(r)
	for _, err := range r.Failures {
		all = append(all, withAdvice(err).Error())
	}
	for _, v := range r.Volumes {
		if v.Health != upkeep.OK {
			all = append(all, fmt.Sprintf("volume %s is %s, with a margin of %d", v.ID, v.Health, v.Margin))
		}
	}
	return append(all, nextSteps(r, patience)...)
}

// say logs the complaints that are new, and returns the present ones.
func (k *keepDaemon) say(before, now []string) []string {
	for _, text := range now {
		if !slices.Contains(before, text) {
			k.Log.Warn(text)
		}
	}
	if len(before) > 0 && len(now) == 0 {
		k.Log.Info("all is well again")
	}
	return now
}

// compact seals what has been staged for long enough, and compacts, after each pass.
func (k *keepDaemon) compact(ctx context.Context) error {
	for said := ""; ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-k.passed:
		}
		replaced, failure := k.vault.KeepFiles(ctx, k.sealAfter)
		k.alerts.observeFiles(failure)
		failure = withAdvice(failure)
		if k.metrics.actions.WithLabelValues("compacted").Add(float64(replaced)); replaced > 0 {
			k.Log.Info("compacted", "volumes", replaced)
			wake(k.compacted)
		}
		k.SetProblem("compaction", failure)
		if failure != nil && ctx.Err() == nil && failure.Error() != said {
			k.Log.Warn("cannot seal or compact", "error", failure)
		}
		said = fmt.Sprint(failure)
	}
}
