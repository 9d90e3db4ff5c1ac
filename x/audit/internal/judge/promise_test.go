package judge

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The ways in which the search can fail.
var (
	errBondLost  = errors.New("an honest party lost its bond")
	errUnderpaid = errors.New("an honest party got less than it earned")
	errUnproved  = errors.New("the owner paid for a period that was not proved")
	errLeak      = errors.New("money was made, lost or taken back")
	errEndless   = errors.New("the deal does not end")
	errOverheld  = errors.New("the escrow is not the fees of the periods that are left")
	errBacklog   = errors.New("a backlog changed a ruling")
)

// check is the promise, after one step.
func (s *search) check(before types.Deal, w *world, outcome Outcome) error {
	deal, terms := w.deal, w.deal.Terms
	// The longest period: a close that never comes, and then an answer that never does.
	if w.height > max(deal.Expiry, deal.CloseDeadline()+int64(terms.Window))+3*s.lag+1 {
		return errEndless
	}

	if err := s.checkSet(w, outcome); err != nil {
		return err
	}

	fees, serverBond := terms.TotalFees().AddRaw(w.set.brought), terms.ServerBond.AddRaw(w.set.bonds())
	income := fees
	for _, ruling := range deal.Rulings {
		if income = income.Add(ruling.Forfeit); ruling.Address == s.honest {
			return errBondLost
		}
	}
	paid, earlier := deal.Paid, before.Paid
	if !paid.Total().Add(deal.Escrow).Equal(income) || deal.Escrow.IsNegative() || deal.Status.Ended() != deal.Escrow.IsZero() ||
		paid.Owner.LT(earlier.Owner) || paid.Server.LT(earlier.Server) || paid.Auditor.LT(earlier.Auditor) ||
		income.GT(fees.Add(serverBond).Add(terms.AuditorBond)) {
		return errLeak
	}

	if period := outcome.Ended; period != nil && period.Settled {
		unanswered := func(c types.Challenge) bool { return c.Open() || c.AnsweredHeight > c.Deadline }
		if w.proved != period.Number || slices.ContainsFunc(period.Challenges, unanswered) {
			return errUnproved
		}
	}
	if !deal.Status.Ended() {
		left := terms.ServerFee.Add(deal.AuditorFee()).MulRaw(int64(w.last) - int64(deal.PeriodsSettled))
		if !deal.Escrow.Equal(left.AddRaw(w.set.escrow(deal.PeriodsSettled+1, w.last))) {
			return errOverheld
		}
		return nil
	}
	if w.prompt != nil && verdicts(deal) != verdicts(*w.prompt) {
		return fmt.Errorf("%w from %s to %s", errBacklog, verdicts(*w.prompt), verdicts(deal))
	}
	return s.checkEarnings(w)
}

// checkEarnings is what each party is due from a deal that has ended.
func (s *search) checkEarnings(w *world) error {
	deal, last := w.deal, w.last
	terms, paid := deal.Terms, deal.Paid
	refund := terms.ServerFee.Add(terms.AuditorFee).MulRaw(int64(terms.Periods - deal.PeriodsSettled)).AddRaw(w.set.brought - w.set.earned)
	if deal.Status == types.StatusFailed {
		refund = refund.Add(terms.ServerBond.AddRaw(w.set.bonds() + 1).QuoRaw(2))
	}
	switch {
	case s.honest == deal.Owner && (paid.Owner.LT(refund) || deal.PeriodsSettled > last),
		// Once the deal is open, nobody can deny the server a period that the notice leaves,
		s.honest == deal.Server && deal.Status != types.StatusExpired && paid.Server.LT(terms.ServerFee.MulRaw(int64(last)).AddRaw(w.set.earned)),
		// nor the auditor one that it began.
		s.honest == deal.Auditor && paid.Auditor.LT(terms.AuditorFee.MulRaw(int64(deal.Period))):
		return errUnderpaid
	}
	return nil
}

// verdicts is what must not depend on when the hook ran.
func verdicts(deal types.Deal) string {
	text := fmt.Sprint(deal.Status, deal.PeriodsSettled, deal.Paid)
	for _, r := range deal.Rulings {
		text += fmt.Sprint(" ", r.Fault, r.Period, r.Round)
	}
	return text
}

// Lag has one effect by design: the chain's challenge opens later and so ends
// later. The comparison stops in the two cases where that shows, both of which
// only give the server more time: it uses that time, or the owner challenges
// the last round first.

// playPromptly requires that a chain without lag accepts and rejects the same messages.
func (s *search) playPromptly(w *world, a attempt, accepted bool) error {
	if w.prompt == nil {
		return nil
	}
	outcome, err := s.rule(*w.prompt, a, w.height)
	switch {
	case accepted && err == nil:
		w.prompt = &outcome.Deal
	case accepted && a.Kind == Challenge && a.Round == w.deal.Terms.Rounds && byChain(*w.prompt, a.Round):
		w.prompt = nil
	case accepted || err == nil:
		return errBacklog
	}
	return nil
}

func (s *search) endPromptly(w *world) {
	if w.prompt == nil {
		return
	}
	deal := s.standIn(*w.prompt, w.height-1).Deal
	w.prompt = &deal
	if deal.Status == types.StatusFailed && byChain(deal, deal.Rulings[len(deal.Rulings)-1].Round) {
		w.prompt = nil
	}
}

func byChain(deal types.Deal, round uint32) bool {
	challenge, _ := deal.ChallengeOn(round)
	return challenge.Challenger == types.PartyChain
}
