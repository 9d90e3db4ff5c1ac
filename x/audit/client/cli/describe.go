package cli

import (
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// description tells a deal in words, one labelled fact a line.
type description struct {
	strings.Builder
	deal  types.Deal
	denom string
}

func describeDeal(deal types.Deal, height int64, denom string) string {
	d, terms := &description{deal: deal, denom: denom}, deal.Terms
	d.line("Deal", "%d", deal.ID)
	d.status(height)
	d.line("Owner", "%s", deal.Owner)
	d.line("Server", "%s: fee %s%s a period, bond %s%[3]s", deal.Server, terms.ServerFee, denom, terms.ServerBond)
	d.line("Auditor", "%s: fee %s%s a period, bond %s%[3]s", deal.Auditor, terms.AuditorFee, denom, terms.AuditorBond)
	d.line("File", "%x: %d chunks, %s stored", deal.File.ID, deal.File.Chunks, humanize.IBytes(deal.File.StoredBytes(terms.Suite)))
	if deal.IsSet() {
		d.set()
	}
	d.line("Proofs", "%s, %s; samples %d, carry %d", suiteName(terms.Suite), word(terms.Mode, "MODE_"), terms.Samples, terms.Carry)
	d.line("Schedule", "periods %d, rounds %d, interval %d, window %d", terms.Periods, terms.Rounds, terms.Interval, terms.Window)
	switch {
	case deal.UnderNotice():
		d.line("Notice", "%d; the owner has ended the deal early, with period %d", terms.Notice, deal.Periods())
	case terms.Notice != 0:
		d.line("Notice", "%d; the owner may end the deal that many periods after the running one", terms.Notice)
	}
	d.line("Settled", "%d of %d", deal.PeriodsSettled, deal.Periods())
	for _, challenge := range deal.Challenges {
		answer := fmt.Sprintf("answered at height %d", challenge.AnsweredHeight)
		if challenge.Open() {
			answer = fmt.Sprintf("unanswered, deadline %d", challenge.Deadline)
		}
		d.line("Challenge", "period %d, round %d, by the %s at height %d: %s",
			deal.Period, challenge.Round, word(challenge.Challenger, "PARTY_"), challenge.Height, answer)
	}
	for _, ruling := range deal.Rulings {
		when := fmt.Sprint("period ", ruling.Period)
		if ruling.Fault != types.FaultNoHandOver {
			when += fmt.Sprint(", round ", ruling.Round)
		}
		d.line("Ruling", "%s at fault at height %d (%s): %s", word(ruling.AtFault, "PARTY_"), ruling.Height, when, ruling.Fault.Reason())
		d.line("", "it lost its bond of %s%s; with unspent fees, that paid %s", ruling.Forfeit, denom, d.payout(ruling.Payout))
	}
	d.line("Paid in all", "%s", d.payout(deal.Paid))
	d.line("In escrow", "%s%s", deal.Escrow, denom)
	return d.String()
}

func (d *description) status(height int64) {
	deal := d.deal
	status := strings.ToUpper(word(deal.Status, "DEAL_STATUS_"))
	if deal.AuditorDismissed {
		status += ", auditor dismissed,"
	}
	switch {
	case deal.Status.Ended():
		d.line("Status", "%s at height %d", status, deal.EndedHeight)
	case deal.Status == types.StatusProposed:
		d.line("Status", "%s at height %d; the auditor may open it from height %d to %d", status, height, max(deal.OpenFrom, deal.CreatedHeight), deal.Expiry)
	default:
		d.line("Status", "%s at height %d; period %d has %d of %d rounds due, the last at height %d",
			status, height, deal.Period, deal.DueRounds(height), deal.Terms.Rounds, deal.LastRoundHeight())
	}
}

func (d *description) payout(p types.Payout) string {
	return fmt.Sprintf("owner %s%s, server %s%[2]s, auditor %[4]s%[2]s", p.Owner, d.denom, p.Server, p.Auditor)
}

func (d *description) line(label, format string, args ...any) {
	fmt.Fprintf(d, "%-12s %s\n", label, fmt.Sprintf(format, args...))
}

// suiteName is the name that --suite takes. A later chain may have suites that this program lacks.
func suiteName(suite types.Suite) string {
	if scheme, err := suite.Scheme(); err == nil {
		return scheme.Name()
	}
	return word(suite, "SUITE_")
}

// word turns SUITE_TYPE_A into type-a.
func word(value fmt.Stringer, prefix string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(value.String(), prefix)), "_", "-")
}
