package vaultcmd

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/alert"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

const (
	// maxGrace is how long a node or a sealing may fail before that is worth an alert, unless the patience is shorter.
	maxGrace = 15 * time.Minute
	// maxRecovery is how long things must have been better before that is told, unless the patience is shorter.
	maxRecovery = time.Hour
	// watchEvery is how often the last results are judged again, since time passes while a long pass runs.
	watchEvery = 5 * time.Minute
	// After a failed delivery, the pause doubles up to maxAlertPause.
	firstAlertPause, maxAlertPause = 2 * time.Second, 5 * time.Minute
)

// watcher turns the results of upkeep into alerts. Without a notifier it does nothing.
type watcher struct {
	vault              *wiring.Vault
	notifier           *alert.Notifier
	expectEvery, grace time.Duration
	// news wakes run.
	news chan struct{}
	// unreadable is whether an index could not be read, when the vault's files were last opened.
	unreadable bool

	mutex sync.Mutex
	// pass and sealing are the latest results, or nil before the first.
	pass    *passResult
	sealing *alert.Condition
}

type passResult struct {
	report upkeep.Report
	// err is why the pass could not see the vault.
	err error
}

func (o *notifyOptions) newWatcher(s *session, v *wiring.Vault, patience time.Duration) (*watcher, error) {
	notifier, err := o.notifier(s, v, min(patience, maxRecovery))
	return &watcher{vault: v, notifier: notifier, expectEvery: o.expectEvery.Duration, grace: min(patience, maxGrace), news: make(chan struct{}, 1)}, err
}

// observePass takes the results of a pass of upkeep. It does not wait for any receiver.
func (w *watcher) observePass(report upkeep.Report, err error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.pass = &passResult{report, err}
	wake(w.news)
}

// observeFiles takes the error of wiring.Vault.KeepFiles.
func (w *watcher) observeFiles(err error) {
	grace := w.grace
	if !errors.Is(err, wiring.ErrSealing) {
		err = nil
	} else if errors.Is(err, budget.ErrReserve) || errors.Is(err, budget.ErrLimit) { // Waiting does not mend these.
		grace = 0
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.sealing = new(alert.OfSealing(withAdvice(err), grace))
	wake(w.news)
}

// tellOnce is for `keep --once`. It takes the results of wiring.Vault.KeepOnce.
func (w *watcher) tellOnce(ctx context.Context, kept wiring.Kept, err error) error {
	if w.notifier == nil || ctx.Err() != nil {
		return nil //nolint:nilerr // An interrupted pass has nothing to tell, and its caller reports the interruption.
	}
	if w.observePass(kept.Report, err); err == nil && w.vault.Keys.Owner != nil {
		others := func(err error) bool { return !errors.Is(err, wiring.ErrSealing) }
		w.observeFiles(errors.Join(slices.DeleteFunc(slices.Clone(kept.Failures), others)...))
	}
	if _, err := w.tell(ctx); err != nil {
		return fmt.Errorf("%w; the next run tries again", err)
	}
	return nil
}

// run tells of each new result until ctx ends, and tries again after a failed delivery.
func (w *watcher) run(ctx context.Context, log *slog.Logger, setProblem func(topic string, problem error)) error {
	if w.notifier == nil {
		return nil
	}
	var retry <-chan time.Time
	for pause := firstAlertPause; ; {
		news, timer := w.news, time.After(watchEvery)
		if retry != nil { // A receiver that fails may have sent its message all the same, so news must not cut the pause short.
			news, timer = nil, retry
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-news:
		case <-timer:
		}
		sent, err := w.tell(ctx)
		for _, message := range sent {
			log.Info("sent an alert", "kind", message.Kind, "state", message.State)
		}
		if setProblem("alerts", err); err == nil {
			retry, pause = nil, firstAlertPause
			continue
		}
		if retry == nil && ctx.Err() == nil {
			log.Warn("cannot deliver an alert, and will try again", "error", err)
		}
		retry, pause = time.After(pause), min(2*pause, maxAlertPause)
	}
}

func (w *watcher) tell(ctx context.Context) ([]alert.Message, error) {
	w.mutex.Lock()
	pass, sealing := w.pass, w.sealing
	w.mutex.Unlock()
	if pass == nil {
		return nil, nil
	}
	now := w.vault.Client.Now()
	conditions := []alert.Condition{alert.OfNode(withAdvice(pass.err), w.grace)}
	// While no node answers, all else is unknown and stays as it was told.
	if pass.err == nil {
		if conditions = append(conditions, w.judge(ctx, pass.report, now)...); sealing != nil {
			conditions = append(conditions, *sealing)
		}
	}
	return w.notifier.Tell(ctx, now, conditions...)
}

// judge adds to a report what the home knows. If it cannot find something out, it leaves that condition out.
func (w *watcher) judge(ctx context.Context, report upkeep.Report, now time.Time) []alert.Condition {
	trouble := warningTexts(report)
	for _, err := range report.Failures {
		trouble = append(trouble, withAdvice(err).Error())
	}
	facts := alert.Facts{Now: now, Report: report, Trouble: strings.Join(trouble, "; ")}
	if runway, err := w.vault.Runway(ctx, report); err == nil {
		facts.CoinsUntil = runway.Until
	}
	var lastWrite time.Time
	files, err := w.vault.Files(ctx)
	if err == nil {
		if w.unreadable = len(files.Unread()) > 0; w.expectEvery > 0 {
			lastWrite, err = files.LastWrite(ctx)
		}
	}
	facts.Unreadable = w.unreadable
	if w.expectEvery == 0 || err != nil && !errors.Is(err, wiring.ErrSteward) {
		return facts.Conditions()
	}
	if lastWrite.IsZero() { // This is a steward's home, or the vault is empty.
		lastWrite = w.notifier.LastWriteSeen(ctx, now, report.Volumes)
	}
	return append(facts.Conditions(), alert.OfWrites(lastWrite, now, w.expectEvery))
}
