package vaultcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// keepOptions are the flags of a command that runs upkeep.
type keepOptions struct {
	patience, metrics, logFormat string
	sealAfter                    command.DurationValue
}

func (o *keepOptions) addTo(cmd *cobra.Command) {
	set := cmd.Flags()
	o.sealAfter.Duration = staging.DefaultAge
	set.Var(&o.sealAfter, "seal-after", "longest time that a write over S3 stays staged in this home")
	set.StringVar(&o.patience, "patience", human.FormatDuration(upkeep.DefaultPatience), "how long a server may fail to hand a share over before the share is moved")
	set.StringVar(&o.metrics, "metrics", "", "where to serve /metrics and /healthz, such as 127.0.0.1:9467 (default: nowhere)")
	set.StringVar(&o.logFormat, "log-format", "text", "the daemon's log, text or json")
}

func (o *keepOptions) config(s *session) (config upkeep.Config, err error) {
	config.Patience, err = parsePatience(o.patience)
	config.Notice = func(text string) { s.notice(text) }
	return config, err
}

func parsePatience(text string) (time.Duration, error) {
	patience, err := human.Duration(text)
	if err != nil {
		return 0, fmt.Errorf("--patience: %w", err)
	}
	return patience, nil
}

func keepCommand() *cobra.Command {
	var (
		options keepOptions
		once    bool
	)
	cmd := &cobra.Command{
		Use:   "keep",
		Short: "Renew, repair and move the vault's shares, and end the deals that it no longer needs",
		Long: `Run upkeep until Ctrl-C, or with --once until there is nothing left to do. It asks for no consent:
in your own home it stays within the monthly limit, and a steward spends what the vault's account holds.

In your own home it also compacts, which frees the space of deleted files. It can be killed at any point,
and other commands, another upkeep among them, may run beside it. With --once, the exit status is 1 if
something could not be done or a volume is lost.`,
		Example: "  cumulusd vault keep --metrics 127.0.0.1:9467\n  cumulusd vault keep --once --patience 6h",
		Args:    cobra.NoArgs,
		RunE: run(func(s *session, _ []string) error {
			if once {
				return s.keepOnce(&options)
			}
			return s.keepRunning(&options, nil, nil)
		}),
	}
	options.addTo(cmd)
	cmd.Flags().BoolVar(&once, "once", false, "do what there is to do, and return")
	return cmd
}

type doneJSON struct {
	Renewed   int      `json:"renewed"`
	Rebuilt   int      `json:"rebuilt"`
	Repaired  int      `json:"repaired"`
	Ended     int      `json:"ended"`
	Compacted int      `json:"compacted"`
	Failures  []string `json:"failures"`
}

func (d *doneJSON) add(r upkeep.Report) {
	d.Renewed, d.Rebuilt, d.Repaired, d.Ended = d.Renewed+r.Done.Renewed, d.Rebuilt+r.Done.Rebuilt, d.Repaired+r.Done.Repaired, d.Ended+r.Done.Ended
	d.Failures = []string{} // This pass has tried again whatever failed in an earlier one.
	for _, err := range r.Failures {
		d.Failures = append(d.Failures, withAdvice(err).Error())
	}
}

func (d *doneJSON) String() string {
	var parts []string
	for _, part := range []struct {
		verb, noun string
		count      int
	}{
		{"renewed", "share", d.Renewed}, {"rebuilt", "share", d.Rebuilt}, {"repaired", "share", d.Repaired},
		{"compacted", "volume", d.Compacted}, {"ended", "deal", d.Ended},
	} {
		if part.count > 0 {
			parts = append(parts, part.verb+" "+command.Plural(part.count, part.noun))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "nothing")
}

func (s *session) keepOnce(options *keepOptions) error {
	config, err := options.config(s)
	if err != nil {
		return err
	}
	keeper := upkeep.New(s.shelf, config)
	report, err := keeper.Pass(s.ctx)
	if err != nil {
		return err
	}
	var done doneJSON
	done.add(report)
	if s.keys.Owner != nil {
		before := report.Volumes
		v, tidyErr := s.openVault()
		if tidyErr == nil {
			done.Compacted, tidyErr = options.tidy(s.ctx, v)
			tidyErr = errors.Join(tidyErr, v.Close())
		}
		// Compaction may have replaced volumes, whose deals a second pass ends.
		if state, err := s.shelf.State(s.ctx); err != nil || !sameVolumes(state, before) {
			if report, err = keeper.Pass(s.ctx); err != nil {
				return err
			}
			done.add(report)
		}
		if tidyErr != nil {
			done.Failures = append(done.Failures, "compaction: "+withAdvice(tidyErr).Error())
		}
	}

	value := struct {
		statusJSON
		doneJSON
	}{newStatusJSON(s.shelf.Account(), report), done}
	if err := s.print(value, command.Table(append([][]string{{"Done", done.String()}}, summarize(report)...))+describeNext(report, config.Patience)); err != nil {
		return err
	}
	s.warn(value.Warnings)
	if len(done.Failures) > 0 {
		return fmt.Errorf("upkeep could not do everything:\n%s", strings.Join(done.Failures, "\n"))
	}
	if report.Health == upkeep.Lost {
		return lostError(report)
	}
	return nil
}

// sameVolumes reports whether a state's live volumes are those of a report.
func sameVolumes(state placement.State, reported []upkeep.Volume) bool {
	live := slices.DeleteFunc(slices.Clone(state.Volumes), func(v placement.Volume) bool { return v.State != placement.Live })
	return slices.EqualFunc(live, reported, func(a placement.Volume, b upkeep.Volume) bool { return a.ID == b.ID })
}

// tidy is the part of upkeep that needs the content key. It returns how many volumes it has replaced.
func (o *keepOptions) tidy(ctx context.Context, v *tree.Tree) (int, error) {
	flushErr := v.FlushStale(ctx, o.sealAfter.Duration)
	replaced, err := v.Compact(ctx)
	return replaced, errors.Join(flushErr, err)
}
