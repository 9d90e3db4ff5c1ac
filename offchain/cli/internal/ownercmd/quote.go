package ownercmd

import (
	"fmt"
	"math"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// termsJSON is the part that a quote and a deal share. Fees are for one period.
type termsJSON struct {
	Server      string   `json:"server"`
	Auditor     string   `json:"auditor"`
	Suite       string   `json:"suite"`
	Mode        string   `json:"mode"`
	Periods     uint32   `json:"periods"`
	Rounds      uint32   `json:"rounds"`
	Interval    uint32   `json:"interval"`
	Samples     uint32   `json:"samples"`
	Window      uint32   `json:"window"`
	Notice      uint32   `json:"notice"`
	Denom       string   `json:"denom"`
	Price       string   `json:"price"`
	ServerFee   string   `json:"server_fee"`
	AuditorFee  string   `json:"auditor_fee"`
	ServerBond  string   `json:"server_bond"`
	AuditorBond string   `json:"auditor_bond"`
	StoredSize  uint64   `json:"stored_size,string"`
	Chunks      uint64   `json:"chunks,string"`
	Set         *setJSON `json:"set,omitempty"`
}

// setJSON is the terms that only a set has.
type setJSON struct {
	MaxMembers  uint32 `json:"max_members"`
	MaxDemands  uint32 `json:"max_demands"`
	DemandPrice string `json:"demand_price"`
}

func newTermsJSON(server, auditor string, t types.Terms, denom string, storedSize, chunks uint64) termsJSON {
	var set *setJSON
	if t.Set != nil {
		set = &setJSON{t.Set.MaxMembers, t.Set.MaxDemands, t.Set.DemandPrice.String()}
	}
	return termsJSON{
		Server: server, Auditor: auditor, Suite: suiteNames[t.Suite], Mode: modeNames[t.Mode],
		Periods: t.Periods, Rounds: t.Rounds, Interval: t.Interval, Samples: t.Samples, Window: t.Window, Notice: t.Notice,
		Denom: denom, Price: t.TotalFees().String(), ServerFee: t.ServerFee.String(), AuditorFee: t.AuditorFee.String(),
		ServerBond: t.ServerBond.String(), AuditorBond: t.AuditorBond.String(), StoredSize: storedSize, Chunks: chunks, Set: set,
	}
}

// rows are the lines that a quote and a status share.
func (t termsJSON) rows() [][]string {
	notice := "none: the deal is binding"
	if t.Notice != 0 {
		notice = human.Plural(t.Notice, "period") + " after the running one, if you end it early"
	}
	rows := [][]string{
		{"Server", t.Server},
		{"Auditor", t.Auditor},
		{"Stored size", fmt.Sprintf("%s in %d chunks, with parity and tags", command.FormatBytes(t.StoredSize), t.Chunks)},
		{"Proofs", t.Suite + ", " + t.Mode},
		{"Bonds", fmt.Sprintf("server %s%s, auditor %s%[2]s", t.ServerBond, t.Denom, t.AuditorBond)},
		{"Notice", notice},
		{"Total price", fmt.Sprintf("%s%s (each period: server %s%[2]s, auditor %[4]s%[2]s)", t.Price, t.Denom, t.ServerFee, t.AuditorFee)},
	}
	if set := t.Set; set != nil {
		rows = append(rows, []string{"Set", fmt.Sprintf("up to %d files, each at its own fee; you may demand %d chunks a period, at %s%s each",
			set.MaxMembers, set.MaxDemands, set.DemandPrice, t.Denom)})
	}
	return rows
}

// warnIfEmpty is for the owner whose pipe failed before it wrote anything.
func warnIfEmpty(s session, q owner.Quote) {
	if q.Size != nil && *q.Size == 0 {
		s.Notef("Warning: the input is empty, so this deal would store 0 bytes. If it came from a command, check that this worked.")
	}
}

func describeQuote(q owner.Quote) (value any, text string) {
	terms := newTermsJSON(q.Server, q.Auditor, q.Terms, q.Price.Denom, q.StoredSize, q.Chunks)
	duration := fmt.Sprintf("about %s: %s of %s", human.FormatDuration(q.Duration), human.Plural(q.Terms.Periods, "period"), human.Plural(q.Terms.Rounds, "round"))
	if q.Starts > 0 {
		duration += ", starting in about " + human.FormatDuration(q.Starts)
	}
	rows := append([][]string{
		{"Duration", duration},
		{"Audits", fmt.Sprintf("every %s, about %s", human.Plural(q.Terms.Interval, "block"), human.FormatDuration(q.Every))},
		{"Window", fmt.Sprintf("%s, about %s, to close a period or answer a challenge", human.Plural(q.Terms.Window, "block"), human.FormatDuration(q.Window))},
		{"Detection", fmt.Sprintf("each round catches a 1%% loss with a chance of %.1f%%", math.Floor(q.Detection*1000)/10)},
	}, terms.rows()...)
	if q.Size != nil {
		rows = append([][]string{{"Size", command.FormatBytes(*q.Size)}}, rows...)
	}
	var refund string
	if q.TakesOver != 0 {
		refund = q.Refund.Amount.String()
		rows = append(rows, []string{"Takes over", fmt.Sprintf("the time left of deal %d, which is then ended: about %s comes back", q.TakesOver, q.Refund)})
	}
	return struct {
		termsJSON
		Size       *int64  `json:"size,string,omitempty"`
		Starts     float64 `json:"starts_seconds"`
		Duration   float64 `json:"duration_seconds"`
		Every      float64 `json:"every_seconds"`
		WindowTime float64 `json:"window_seconds"`
		Detection  float64 `json:"detection"`
		TakesOver  uint64  `json:"takes_over,string,omitempty"`
		Refund     string  `json:"refund,omitempty"`
	}{terms, q.Size, q.Starts.Seconds(), q.Duration.Seconds(), q.Every.Seconds(), q.Window.Seconds(), q.Detection, q.TakesOver, refund}, command.Table(rows)
}
