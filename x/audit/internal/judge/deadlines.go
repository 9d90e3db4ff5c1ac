package judge

import "github.com/cumulusnet/cumulus/x/audit/types"

// NextDeadline is the first height at which EndBlock would change the deal if
// nobody moved. Every deal that has not ended has one.
func NextDeadline(deal types.Deal) (height int64, running bool) {
	switch {
	case deal.Status.Ended():
		return 0, false
	case deal.Status == types.StatusProposed:
		return deal.Expiry, true
	}
	height = deal.CloseDeadline()
	if deal.AuditorDismissed {
		height = deal.LastRoundHeight()
	}
	if open := deal.OpenChallenges(); len(open) > 0 && (!unclaimed(deal) || open[0].Deadline < height) {
		height = open[0].Deadline
	}
	return height, true
}

// EndBlock rules on every deadline up to and including the height. Only here
// does the chain challenge in a dismissed auditor's place, which lets the
// keeper limit how many such challenges open in one block; each still gets a
// whole window.
func EndBlock(deal types.Deal, height int64) Outcome {
	s := begin(deal, height)
	s.lapse(height)
	if d := s.Deal; d.Status == types.StatusActive && d.AuditorDismissed && unclaimed(d) && d.LastRoundHeight() <= height {
		s.challenge(d.Terms.Rounds, types.PartyChain)
	}
	return s.Outcome
}

// lapse rules on missed deadlines through a height in the order in which they
// passed, and on a server's before an auditor's of the same height.
func (s *step) lapse(through int64) {
	deal := &s.Deal
	if deal.Status == types.StatusProposed && deal.Expiry <= through {
		s.expire()
	}
	if deal.Status != types.StatusActive {
		return
	}
	open := deal.OpenChallenges()
	auditorMissed := !deal.AuditorDismissed && unclaimed(*deal) && deal.CloseDeadline() <= through
	serverMissed := len(open) > 0 && open[0].Deadline <= through
	if auditorMissed && (!serverMissed || deal.CloseDeadline() < open[0].Deadline) {
		s.dismissAuditor(types.FaultNoClose, deal.Terms.Rounds)
	}
	if serverMissed {
		s.failServer(types.FaultNoResponse, open[0].Round)
	}
}

// unclaimed reports whether the last round has neither a proof nor a challenge.
func unclaimed(deal types.Deal) bool {
	_, challenged := deal.ChallengeOn(deal.Terms.Rounds)
	return !challenged && !deal.Closed()
}
