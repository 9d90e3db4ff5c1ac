package vaultcmd

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// errDryRun stops a command once it has shown its quote.
var errDryRun = errors.New("dry run")

// quietly takes the progress bar out of the way of other text.
func (s *session) quietly(write func()) {
	s.terminal.Lock()
	defer s.terminal.Unlock()
	s.meter.Stop()
	write()
}

func (s *session) notef(format string, args ...any) {
	s.quietly(func() { s.Notef(format, args...) })
}

func (s *session) print(value any, text string) (err error) {
	s.quietly(func() { err = s.Print(value, text) })
	return err
}

func (s *session) progress(stage string) func(done, total int64) {
	return func(done, total int64) {
		s.terminal.Lock()
		defer s.terminal.Unlock()
		s.meter.Show(stage, done, total)
	}
}

// priced gives a command that spends its --dry-run.
func priced(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Bool(dryRunFlag, false, "only show the quote")
	action := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := action(cmd, args); !errors.Is(err, errDryRun) {
			return err
		}
		return nil
	}
	return cmd
}

func (s *session) flag(name string) bool {
	set, _ := s.Cmd.Flags().GetBool(name) // One that the command lacks is off.
	return set
}

// confirm shows a price, and returns nil once the owner has agreed to it.
func (s *session) confirm(value any, text string, stdinIsData bool) error {
	if s.flag(dryRunFlag) {
		return cmp.Or(s.print(value, text), errDryRun)
	}
	s.notef("%s", text)
	if s.flag(yesFlag) {
		return nil
	}
	const question = "Go ahead?"
	if !stdinIsData {
		return s.Ask(question, s.Cmd.InOrStdin())
	}
	terminal, err := os.Open(command.TerminalPath)
	if err != nil {
		return command.ErrUnconfirmed
	}
	return errors.Join(s.Ask(question, terminal), terminal.Close())
}

type planJSON struct {
	Written   int   `json:"written"`
	Removed   int   `json:"removed"`
	Unchanged int   `json:"unchanged"`
	Bytes     int64 `json:"bytes"`
}

func newPlanJSON(p tree.Plan) planJSON {
	return planJSON{Written: p.Written, Removed: p.Removed, Unchanged: p.Unchanged, Bytes: p.Bytes}
}

type quoteJSON struct {
	Deals  int    `json:"deals"`
	Stored int64  `json:"stored_bytes"`
	Price  string `json:"price"`
	Gas    string `json:"gas"`
}

func newQuoteJSON(q placement.Quote) quoteJSON {
	return quoteJSON{Deals: q.Deals, Stored: q.Stored, Price: q.Fees.String(), Gas: q.Gas.String()}
}

func describePrice(q placement.Quote) string {
	if q.Gas.IsZero() {
		return q.Fees.String()
	}
	return fmt.Sprintf("%s, and up to %s for gas", q.Fees, q.Gas)
}

func describePlan(p tree.Plan) string {
	var parts []string
	if p.Written > 0 {
		parts = append(parts, fmt.Sprintf("%d written", p.Written))
		if p.Bytes > 0 {
			parts[0] += " (" + command.FormatBytes(p.Bytes) + ")"
		}
	}
	if p.Removed > 0 {
		parts = append(parts, fmt.Sprintf("%d removed", p.Removed))
	}
	if p.Unchanged > 0 || parts == nil {
		parts = append(parts, fmt.Sprintf("%d unchanged", p.Unchanged))
	}
	return strings.Join(parts, ", ")
}

// hooks ask the owner before a write, whose cost is then no part of her monthly limit.
func (s *session) hooks(stdinIsData bool) tree.Hooks {
	s.purse.Agree()
	var accepted tree.Plan
	show := s.progress("Storing")
	progress := func(done, total int64) {
		if accepted.Endless { // Its price is for each volume.
			s.purse.Allow(placement.Quote{}.Plus(1+int(done/accepted.Bytes), accepted.Quote).Total())
		}
		show(done, total)
	}
	return tree.Hooks{DryRun: s.flag(dryRunFlag), Progress: progress, Confirm: func(plan tree.Plan) error {
		state, err := s.shelf.State(s.ctx)
		if err != nil {
			return err
		}
		what := describePlan(plan)
		if plan.Endless {
			what = "a stream, whose size is not known: this is the price of each " + command.FormatBytes(plan.Bytes) + " of it, and less costs less"
		}
		text := command.Table([][]string{
			{"Paths", what},
			{"Kept", fmt.Sprintf("as %s on the servers, %d of %d, in %s of %s", command.FormatBytes(plan.Quote.Stored),
				state.Policy.Spread.K, state.Policy.Spread.N, command.Plural(plan.Quote.Deals, "deal"), human.FormatDuration(state.Policy.Duration))},
			{"Price", describePrice(plan.Quote)},
		})
		value := struct {
			planJSON
			quoteJSON
		}{newPlanJSON(plan), newQuoteJSON(plan.Quote)}
		if err := s.confirm(value, text, stdinIsData); err != nil {
			return err
		}
		accepted = plan
		if s.purse.Allow(plan.Quote.Total()); plan.Endless {
			return nil
		}
		// A job that cannot be paid to its end does not begin.
		return s.shelf.Afford(s.ctx, plan.Quote.Total())
	}}
}
