package upkeep

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// DefaultPatience is the usual Config.Patience.
	DefaultPatience = 24 * time.Hour
	// maxSteps bounds the plans of one pass. The most that a share can need in a row is
	// a repair, a move, a renewal, and the end of its old deals.
	maxSteps = 6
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
	client *placement.Client
	config Config
	// servedAt has the chain's time at which each trusted copy was handed over.
	servedAt map[por.FileID]time.Time
	// outages is what the last survey found. It is used instead of the file while saveErr says that saving fails.
	outages outages
	saveErr error
}

// New returns a keeper. It contacts nobody.
func New(client *placement.Client, config Config) *Keeper {
	return &Keeper{client: client, config: config, servedAt: map[por.FileID]time.Time{}}
}

// Inspect probes every share and reports on the vault. It pays nothing and changes nothing, on chain or
// in the home. The report says what upkeep would do next in this home, with the given patience.
func Inspect(ctx context.Context, client *placement.Client, patience time.Duration) (Report, error) {
	s, err := newSurvey(ctx, client, Config{Patience: patience}, history{probes: map[por.FileID]error{}, outages: loadOutages(client.Dir())})
	if err != nil {
		return Report{}, err
	}
	return s.report(ctx, s.past.outages)
}

// Pass does all that there is to do, and reports on the vault as it leaves it. What it
// could not do is in Report.Failures. An error means that it could not see the vault.
func (k *Keeper) Pass(ctx context.Context) (Report, error) {
	p := newPass(k.client, k.config)
	for step := 0; ; step++ {
		if k.saveErr == nil {
			k.outages = loadOutages(k.client.Dir())
		}
		s, err := newSurvey(ctx, k.client, k.config, history{probes: p.probes, servedAt: k.servedAt, outages: k.outages, repaired: p.repaired})
		if err != nil {
			return Report{}, err
		}
		if k.saveErr != nil || !maps.Equal(k.outages, s.outages) {
			k.outages, k.saveErr = s.outages, s.outages.save(k.client.Dir())
		}
		if s.offline() || step == maxSteps || !p.act(ctx, s) {
			return k.finish(ctx, p, s)
		}
	}
}

// finish ends a pass, given its last survey.
func (k *Keeper) finish(ctx context.Context, p *pass, s *survey) (Report, error) {
	maps.DeleteFunc(k.servedAt, func(file por.FileID, _ time.Time) bool { return !s.trusted(file) })
	for file, err := range p.probes {
		if delete(k.servedAt, file); err == nil {
			k.servedAt[file] = s.now
		}
	}
	k.client.PruneJournal()

	report, err := s.report(ctx, s.outages)
	report.Done, report.Failures, report.Warnings = p.done, p.failures, append(report.Warnings, p.warnings...)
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
