package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/owner"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

var errUnconfirmed = errors.New("nobody can be asked to confirm the price: pass --yes to accept it, or --dry-run to see it")

// termsJSON is the part that a quote and a deal share. Fees are for one period.
type termsJSON struct {
	Server      string `json:"server"`
	Auditor     string `json:"auditor"`
	Suite       string `json:"suite"`
	Mode        string `json:"mode"`
	Periods     uint32 `json:"periods"`
	Rounds      uint32 `json:"rounds"`
	Interval    uint32 `json:"interval"`
	Samples     uint32 `json:"samples"`
	Window      uint32 `json:"window"`
	Denom       string `json:"denom"`
	Price       string `json:"price"`
	ServerFee   string `json:"server_fee"`
	AuditorFee  string `json:"auditor_fee"`
	ServerBond  string `json:"server_bond"`
	AuditorBond string `json:"auditor_bond"`
	StoredSize  uint64 `json:"stored_size,string"`
	Chunks      uint64 `json:"chunks,string"`
}

func newTermsJSON(server, auditor string, t types.Terms, denom string, storedSize, chunks uint64) termsJSON {
	return termsJSON{
		Server: server, Auditor: auditor, Suite: suiteNames[t.Suite], Mode: modeNames[t.Mode],
		Periods: t.Periods, Rounds: t.Rounds, Interval: t.Interval, Samples: t.Samples, Window: t.Window,
		Denom: denom, Price: t.TotalFees().String(), ServerFee: t.ServerFee.String(), AuditorFee: t.AuditorFee.String(),
		ServerBond: t.ServerBond.String(), AuditorBond: t.AuditorBond.String(), StoredSize: storedSize, Chunks: chunks,
	}
}

// rows are the lines that a quote and a status share.
func (t termsJSON) rows() [][]string {
	return [][]string{
		{"Server", t.Server},
		{"Auditor", t.Auditor},
		{"Stored size", fmt.Sprintf("%s in %d chunks, with parity and tags", formatBytes(t.StoredSize), t.Chunks)},
		{"Proofs", t.Suite + ", " + t.Mode},
		{"Bonds", fmt.Sprintf("server %s%s, auditor %s%[2]s", t.ServerBond, t.Denom, t.AuditorBond)},
		{"Total price", fmt.Sprintf("%s%s (each period: server %s%[2]s, auditor %[4]s%[2]s)", t.Price, t.Denom, t.ServerFee, t.AuditorFee)},
	}
}

func describeQuote(q owner.Quote) (value any, text string) {
	terms := newTermsJSON(q.Server, q.Auditor, q.Terms, q.Price.Denom, q.StoredSize, q.Chunks)
	duration := fmt.Sprintf("about %s: %s of %s", human.FormatDuration(q.Duration), plural(q.Terms.Periods, "period"), plural(q.Terms.Rounds, "round"))
	if q.Starts > 0 {
		duration += ", starting in about " + human.FormatDuration(q.Starts)
	}
	rows := append([][]string{
		{"Duration", duration},
		{"Audits", fmt.Sprintf("every %s, about %s", plural(q.Terms.Interval, "block"), human.FormatDuration(q.Every))},
		{"Window", fmt.Sprintf("%s, about %s, to close a period or answer a challenge", plural(q.Terms.Window, "block"), human.FormatDuration(q.Window))},
		{"Detection", fmt.Sprintf("each round catches a 1%% loss with a chance of %.1f%%", math.Floor(q.Detection*1000)/10)},
	}, terms.rows()...)
	return struct {
		termsJSON
		Starts     float64 `json:"starts_seconds"`
		Duration   float64 `json:"duration_seconds"`
		Every      float64 `json:"every_seconds"`
		WindowTime float64 `json:"window_seconds"`
		Detection  float64 `json:"detection"`
	}{terms, q.Starts.Seconds(), q.Duration.Seconds(), q.Every.Seconds(), q.Window.Seconds(), q.Detection}, table(rows)
}

// table aligns cells, which hold no tabs or line ends.
func table(rows [][]string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush() // A strings.Builder never fails.
	return strings.TrimSuffix(text.String(), "\n")
}

// consentFlags say whether and how a price is confirmed.
type consentFlags struct{ yes, dryRun bool }

func (f *consentFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&f.yes, "yes", "y", false, "accept the price without asking")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "only show the quote")
}

// hooks show the quote, read the user's consent from answers, and print the new deal.
func (f *consentFlags) hooks(s ownerSession, answers io.Reader) owner.Hooks {
	return owner.Hooks{
		Confirm: func(quote owner.Quote) error {
			value, text := describeQuote(quote)
			if f.dryRun {
				return s.print(value, text)
			}
			s.notef("%s", text)
			if f.yes {
				return nil
			}
			return askConsent(s.session, answers)
		},
		Created: func(deal owner.Deal) error {
			return s.print(newDealJSON(deal), fmt.Sprintf("Deal %d stores %s. Follow it with `cumulusd owner status %[1]d`.", deal.ID, dealName(deal)))
		},
	}
}

func askConsent(s session, answers io.Reader) error {
	s.cmd.PrintErr("Make this deal? [y/N] ")
	line, err := bufio.NewReader(io.LimitReader(answers, 1024)).ReadString('\n')
	if err != nil || !isTerminal(answers) {
		s.cmd.PrintErrln()
	}
	switch answer := human.Compact(line); {
	case answer == "y" || answer == "yes":
		return nil
	case err != nil && answer == "":
		return errUnconfirmed
	}
	return errors.New("cancelled: nothing was sent or paid")
}
