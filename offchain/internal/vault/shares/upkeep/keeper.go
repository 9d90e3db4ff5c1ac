package upkeep

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// DefaultPatience is the usual Config.Patience.
	DefaultPatience = 24 * time.Hour
	// maxSteps bounds the plans of one pass. The most that a share can need in a row is
	// a renewal, a repair, another renewal, a move, the drop of its old member, and the end of that one's set.
	maxSteps = 10
)

// Config says how a Keeper judges servers.
type Config struct {
	// Patience is how long a server may fail to hand a share over before the share is moved. With zero, one failure is enough.
	Patience time.Duration
	// Trust is how long a copy that was handed over need not be probed again.
	Trust time.Duration
	// Notice, if set, receives a sentence for each thing that is done.
	Notice func(text string)
}

// Keeper does the upkeep of one vault. It is not safe for concurrent use, but
// any number of keepers may work on one vault.
type Keeper struct {
	client *shares.Client
	config Config
	// servedAt has the chain's time at which each trusted copy was handed over.
	servedAt map[por.FileID]time.Time
	// record is what the last survey found. It is used instead of the file while saveErr says that saving fails.
	record  survey.Record
	saveErr error
}

// New returns a keeper. It contacts nobody.
func New(client *shares.Client, config Config) *Keeper {
	return &Keeper{client: client, config: config, servedAt: map[por.FileID]time.Time{}}
}

// Inspect probes every share and reports on the vault. It pays nothing and changes nothing, on chain or
// in the home. The report says what upkeep would do next in this home, with the given patience.
func Inspect(ctx context.Context, client *shares.Client, patience time.Duration) (Report, error) {
	past := survey.History{Probes: map[por.FileID]error{}, Record: survey.LoadRecord(client.Dir())}
	s, err := survey.Take(ctx, client.Client, survey.Config{Patience: patience}, past)
	if err != nil {
		return Report{}, err
	}
	return reporter{s, client, patience}.report(ctx, past.Record)
}

// Pass does all that there is to do, and reports on the vault as it leaves it. What it
// could not do is in Report.Failures. An error means that it could not see the vault.
func (k *Keeper) Pass(ctx context.Context) (Report, error) {
	p := pass.New(k.client.Client, k.config.Notice, func(ctx context.Context, state placement.State) (placement.Quote, error) {
		return k.client.RenewalCost(ctx, state)
	})
	for step := 0; ; step++ {
		if k.saveErr == nil {
			k.record = survey.LoadRecord(k.client.Dir())
		}
		s, err := survey.Take(ctx, k.client.Client, survey.Config{Patience: k.config.Patience, Trust: k.config.Trust},
			survey.History{Probes: p.Probes, ServedAt: k.servedAt, Record: k.record, Repaired: p.Repaired})
		if err != nil {
			return Report{}, err
		}
		if k.saveErr != nil || !k.record.Equal(s.Record) {
			k.record, k.saveErr = s.Record, s.Record.Save(k.client.Dir())
		}
		if s.Offline() || step == maxSteps || !k.act(ctx, p, s.Facts) {
			return k.finish(ctx, p, s)
		}
	}
}

// act lets each format do what the facts call for, and reports whether any had something to do.
func (k *Keeper) act(ctx context.Context, p *pass.Pass, facts survey.Facts) (acted bool) {
	facts.MoveTried, facts.Refused = maps.Clone(p.MoveTried), maps.Clone(p.Refused)
	for _, format := range k.client.Formats() {
		acted = format.Act(ctx, facts, p) || acted
	}
	return acted
}

// finish ends a pass, given its last survey.
func (k *Keeper) finish(ctx context.Context, p *pass.Pass, s *survey.Survey) (Report, error) {
	maps.DeleteFunc(k.servedAt, func(file por.FileID, _ time.Time) bool { return !s.Trusted(file) })
	for file, err := range p.Probes {
		if delete(k.servedAt, file); err == nil {
			k.servedAt[file] = s.Now
		}
	}
	survey.DamageNotesIn(k.client.Dir()).Keep(func(file por.FileID) bool {
		_, kept := s.Copies[file]
		return kept && !p.Repaired[file]
	})

	report, err := reporter{s, k.client, k.config.Patience}.report(ctx, s.Record)
	report.Done, report.Failures, report.Warnings = p.Done, p.Failures, append(report.Warnings, p.Warnings...)
	if k.saveErr != nil {
		// The path is that of a temporary file. With it, the same warning would look new after every pass.
		cause := k.saveErr
		if pathErr := new(fs.PathError); errors.As(cause, &pathErr) {
			cause = pathErr.Err
		}
		report.Warnings = append(report.Warnings, fmt.Errorf("%w: %w", ErrOutagesNotSaved, cause))
	}
	return report, err
}
