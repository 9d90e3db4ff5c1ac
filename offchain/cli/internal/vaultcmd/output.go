package vaultcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/vault"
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
	Dropped   int   `json:"dropped_versions,omitempty"`
}

func newPlanJSON(p vault.Plan) planJSON {
	return planJSON{Written: p.Written, Removed: p.Removed, Unchanged: p.Unchanged, Bytes: p.Bytes, Dropped: p.Dropped}
}

type quoteJSON struct {
	Deals  int    `json:"deals"`
	Stored int64  `json:"stored_bytes"`
	Price  string `json:"price"`
	Gas    string `json:"gas"`
	Shares int    `json:"shares"`
	// SetPrice is the part of Price that opens sets.
	SetPrice string `json:"set_price,omitempty"`
}

func newQuoteJSON(q vault.Quote) quoteJSON {
	if isFree(q) {
		return quoteJSON{}
	}
	value := quoteJSON{Deals: q.Deals, Shares: q.Shares, Stored: q.StoredBytes, Price: q.Fees.String(), Gas: q.Gas.String()}
	if !q.SetFees.IsNil() {
		value.SetPrice = q.SetFees.String()
	}
	return value
}

func isFree(q vault.Quote) bool { return q.Deals == 0 && q.Shares == 0 }

// quoteRows says how a write is kept, and what it costs.
func quoteRows(policy vault.Policy, q vault.Quote) [][]string {
	kept := fmt.Sprintf("%s on the servers, %d of %d", command.FormatBytes(q.StoredBytes), policy.K, policy.N)
	if policy.Format < 2 {
		return [][]string{
			{"Kept", fmt.Sprintf("as %s, in %s of %s", kept, human.Plural(q.Deals, "deal"), human.FormatDuration(policy.Duration))},
			{"Price", describePrice(q)},
		}
	}
	where := "the vault's sets"
	if q.Deals > 0 {
		where = fmt.Sprintf("%s of %s", human.Plural(q.Deals, "new set"), human.FormatDuration(policy.Duration))
	}
	// What compression and equal content save is known only afterwards.
	return append([][]string{{"Kept", fmt.Sprintf("as at most %s, in %s", kept, where)}}, priceRowsOnSets(q)...)
}

// priceRowsOnSets tells what a write to sets adds from what the sets cost anyway.
func priceRowsOnSets(q vault.Quote) [][]string {
	rows := [][]string{{"Price", "at most " + describePrice(q)}}
	switch {
	case !q.SetFees.IsNil():
		rows = append(rows, []string{"", fmt.Sprintf("The data adds %s. The other %s open sets, which all later writes share", q.Fees.Sub(q.SetFees), q.SetFees)})
	case q.Deals == 0:
		rows = append(rows, []string{"", "That is all that it adds, until the vault's sets are renewed. A server that has to be replaced needs a new set"})
	}
	return rows
}

func describePrice(q vault.Quote) string {
	if q.Gas.IsNil() || q.Gas.IsZero() {
		return q.Fees.String()
	}
	return fmt.Sprintf("%s, and up to %s for gas", q.Fees, q.Gas)
}

func describePlan(p vault.Plan) string {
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

// askOwner returns the options of a write that shows its price and its progress, and asks before it spends.
func (s *session) askOwner(policy vault.Policy, stdinIsData bool) vault.WriteOptions {
	return vault.WriteOptions{DryRun: s.flag(dryRunFlag), Progress: s.progress("Storing"), Confirm: func(plan vault.Plan) error {
		what := describePlan(plan)
		if plan.Stream {
			what = "a stream, whose size is not known: this is the price of each " + command.FormatBytes(plan.Bytes) + " of it, and less costs less"
		}
		var paths [][]string
		if plan.Stream || plan.Written+plan.Removed+plan.Unchanged > 0 { // A snapshot or a setting has none.
			paths = [][]string{{"Paths", what}}
		}
		text := command.Table(slices.Concat(paths, quoteRows(policy, plan.Quote), s.timeAtLimit(plan.Quote.StoredBytes)))
		if isFree(plan.Quote) {
			text = "That costs nothing."
		}
		return s.confirm(struct {
			planJSON
			quoteJSON
		}{newPlanJSON(plan), newQuoteJSON(plan.Quote)}, text, stdinIsData)
	}}
}

// askOwnerOfTree is askOwner for a write that only the tree offers. It returns the context to run the write with.
func (s *session) askOwnerOfTree(v *wiring.Vault) (context.Context, tree.Hooks, error) {
	state, err := v.Client.State(s.ctx)
	if err != nil {
		return nil, tree.Hooks{}, err
	}
	options := s.askOwner(vault.Policy{Format: int(state.Policy.Format), K: state.Policy.Spread.K, N: state.Policy.Spread.N, Duration: state.Policy.Duration}, false)
	ctx, hooks := v.Asked(s.ctx, tree.Hooks{DryRun: options.DryRun, Progress: options.Progress, Confirm: func(p tree.Plan) error {
		quote := vault.Quote{Fees: p.Quote.Fees, Gas: p.Quote.Gas, SetFees: p.Quote.SetFees, Deals: p.Quote.Deals, Shares: p.Quote.Shares, StoredBytes: p.Quote.Stored}
		return options.Confirm(vault.Plan{Written: p.Written, Removed: p.Removed, Bytes: p.Bytes, Quote: quote})
	}})
	return ctx, hooks, nil
}
