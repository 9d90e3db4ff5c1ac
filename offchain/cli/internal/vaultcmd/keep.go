package vaultcmd

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// keepOptions are the flags of a command that runs upkeep.
type keepOptions struct {
	ui                           pageAddress
	patience, metrics, logFormat string
	sealAfter                    command.DurationValue
	notify                       notifyOptions
}

func (o *keepOptions) addTo(cmd *cobra.Command) {
	set := cmd.Flags()
	set.Var(&o.sealAfter, "seal-after", "longest time that a write over S3 stays staged in this home (default: a minute, or an hour in a vault of format 1)")
	set.StringVar(&o.patience, "patience", human.FormatDuration(upkeep.DefaultPatience), "how long a server may fail to hand a share over before the share is moved")
	set.StringVar(&o.metrics, "metrics", "", "where to serve /metrics and /healthz, such as 127.0.0.1:9467 (default: nowhere)")
	set.Var(&o.ui, "ui", "serve a web page with the vault's health, costs and files on a loopback address, such as 127.0.0.1:9080, and print its link")
	set.StringVar(&o.logFormat, "log-format", "text", "the daemon's log, text or json")
	o.notify.addTo(cmd)
}

// sealAge is the age at which staged writes are sealed.
func (o *keepOptions) sealAge() time.Duration {
	return cmp.Or(o.sealAfter.Duration, staging.DefaultAge)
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
		options          keepOptions
		once, notifyTest bool
	)
	cmd := &cobra.Command{
		Use:   "keep",
		Short: "Renew, repair and move the vault's shares, and end the deals that it no longer needs",
		Long: `Run upkeep until Ctrl-C, or with --once until there is nothing left to do. It asks for no consent:
in your own home it stays within the monthly limit, and a steward spends what the vault's account holds.

In your own home it also compacts, which frees the space of deleted files. It can be killed at any point,
and other commands, another upkeep among them, may run beside it. With --once, the exit status is 1 if
something could not be done or a volume is lost.`,
		Example: "  cumulusd vault keep --metrics 127.0.0.1:9467\n  cumulusd vault keep --once --patience 6h\n  cumulusd vault keep --notify @webhook.txt --expect-every 26h",
		Args:    cobra.NoArgs,
		RunE: runParts(func(s *session, v *wiring.Vault, _ []string) error {
			switch {
			case notifyTest:
				return s.sendTestAlert(v, &options.notify)
			case once && options.ui.IsValid():
				return errors.New("the page of --ui lasts only while upkeep runs: leave out --once")
			}
			limitHeapFor(s.ctx, v)
			if once {
				return s.keepOnce(v, &options)
			}
			return s.keepRunning(v, &options, nil)
		}),
	}
	options.addTo(cmd)
	cmd.Flags().BoolVar(&once, "once", false, "do what there is to do, and return")
	cmd.Flags().BoolVar(&notifyTest, "notify-test", false, "send a test alert to --notify and --notify-command, and do nothing else")
	return cmd
}

type doneJSON struct {
	Renewed   int      `json:"renewed"`
	Rebuilt   int      `json:"rebuilt"`
	Repaired  int      `json:"repaired"`
	Ended     int      `json:"ended"`
	Dropped   int      `json:"dropped"`
	Demanded  int      `json:"demanded"`
	Compacted int      `json:"compacted"`
	Failures  []string `json:"failures"`
}

func newDoneJSON(kept wiring.Kept) doneJSON {
	done := kept.Done
	d := doneJSON{
		Renewed: done.Renewed, Rebuilt: done.Rebuilt, Repaired: done.Repaired, Ended: done.Ended, Dropped: done.Dropped, Demanded: done.Demanded,
		Compacted: kept.Compacted, Failures: []string{},
	}
	for _, err := range kept.Failures {
		d.Failures = append(d.Failures, withAdvice(err).Error())
	}
	return d
}

func (d doneJSON) String() string {
	var parts []string
	for _, part := range []struct {
		verb, noun string
		count      int
	}{
		{"renewed", "share", d.Renewed}, {"rebuilt", "share", d.Rebuilt}, {"repaired", "share", d.Repaired},
		{"compacted", "volume", d.Compacted}, {"ended", "deal", d.Ended}, {"dropped", "share", d.Dropped}, {"demanded", "chunk", d.Demanded},
	} {
		if part.count > 0 {
			parts = append(parts, part.verb+" "+human.Plural(part.count, part.noun))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "nothing")
}

func (s *session) keepOnce(v *wiring.Vault, options *keepOptions) error {
	patience, err := parsePatience(options.patience)
	if err != nil {
		return err
	}
	alerts, err := options.notify.newWatcher(s, v, patience)
	if err != nil {
		return err
	}
	kept, err := v.KeepOnce(s.ctx, patience, options.sealAge())
	undelivered := alerts.tellOnce(s.ctx, kept, err)
	if err == nil {
		err = s.showKept(v, kept, patience)
	}
	if undelivered == nil {
		return err
	} else if err == nil {
		return undelivered
	}
	s.warning(undelivered)
	return err
}

// showKept prints the result of a pass, and fails if something could not be done or a volume is lost.
func (s *session) showKept(v *wiring.Vault, kept wiring.Kept, patience time.Duration) error {
	status, done := newStatusJSON(v.Client.Account(), kept.Status), newDoneJSON(kept)
	rows := append([][]string{{"Done", done.String()}}, summarize(kept.Report)...)
	if err := s.print(struct {
		statusJSON
		doneJSON
	}{status, done}, command.Table(rows)+describeNext(kept.Report, patience)); err != nil {
		return err
	}
	s.warn(status.Warnings)
	if len(done.Failures) > 0 {
		return fmt.Errorf("upkeep could not do everything:\n%s", strings.Join(done.Failures, "\n"))
	}
	if kept.Health == upkeep.Lost {
		return lossError(status)
	}
	return nil
}
