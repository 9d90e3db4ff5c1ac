package judge

import "github.com/cumulusnet/cumulus/x/audit/types"

// A deal that has not ended always has a Deadline or a StandInHeight, so it
// ends even if nobody moves.

// Deadline is the first height at whose end a party that has not moved is late.
func Deadline(deal types.Deal) (height int64, ok bool) {
	if deal.Status == types.StatusProposed {
		return deal.Expiry, true
	}
	height, ok = deal.CloseDeadline(), unclaimed(deal) && !deal.AuditorDismissed
	if open := deal.OpenChallenges(); len(open) > 0 && (!ok || open[0].Deadline < height) {
		height, ok = open[0].Deadline, true
	}
	if open := deal.OpenDemands(); len(open) > 0 && (!ok || open[0].Deadline < height) {
		height, ok = open[0].Deadline, true
	}
	return height, ok
}

// Lapse rules on every deadline up to and including the height.
func Lapse(deal types.Deal, height int64) Outcome {
	s := begin(deal, height)
	s.lapse(height)
	return s.Outcome
}

// StandInHeight is the height from whose end the chain owes the server a
// challenge of the last round, in the place of a dismissed auditor.
func StandInHeight(deal types.Deal) (height int64, ok bool) {
	return deal.LastRoundHeight(), unclaimed(deal) && deal.AuditorDismissed
}

// StandIn is Lapse, followed by the chain's challenge if that is due. It is a
// step of its own so that the keeper can ration these challenges. However late
// one opens, it has a whole window.
func StandIn(deal types.Deal, height int64) Outcome {
	s := begin(deal, height)
	s.lapse(height)
	s.standIn(height)
	return s.Outcome
}

func (s *step) standIn(through int64) {
	if from, ok := StandInHeight(s.Deal); ok && from <= through {
		s.challenge(s.Deal.Terms.Rounds, types.PartyChain)
	}
}

// lapse rules on missed deadlines through a height in the order in which they
// passed, and on a server's before an auditor's of the same height.
func (s *step) lapse(through int64) {
	for {
		deadline, ok := Deadline(s.Deal)
		if !ok || deadline > through {
			return
		}
		switch open, demands := s.Deal.OpenChallenges(), s.Deal.OpenDemands(); {
		case s.Deal.Status == types.StatusProposed:
			s.expire()
		case len(open) > 0 && open[0].Deadline == deadline:
			s.failServer(types.FaultNoResponse, open[0].Round)
		case len(demands) > 0 && demands[0].Deadline == deadline:
			s.failServer(types.FaultNoHandOver, 0)
		default:
			s.dismissAuditor(types.FaultNoClose, s.Deal.Terms.Rounds)
		}
	}
}

// unclaimed reports whether the last round of a running period has neither a
// proof nor a challenge.
func unclaimed(deal types.Deal) bool {
	_, challenged := deal.ChallengeOn(deal.Terms.Rounds)
	return deal.Status == types.StatusActive && !challenged && !deal.Closed()
}
