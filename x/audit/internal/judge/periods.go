package judge

import "github.com/cumulusnet/cumulus/x/audit/types"

func (s *step) open() {
	s.Deal.Status, s.Deal.OpenedHeight = types.StatusActive, s.height
	s.startPeriod()
	s.emit(&types.EventChannelOpened{DealID: s.Deal.ID})
}

func (s *step) startPeriod() {
	deal := &s.Deal
	deal.Period++
	deal.PeriodStart, deal.ClosedHeight, deal.Challenges = s.height, 0, nil
	if deal.Set != nil {
		advanceMembers(deal.Set)
	}
}

func (s *step) challenge(round uint32, by types.Party) {
	deal := &s.Deal
	deadline := s.height + int64(deal.Terms.Window)
	deal.Challenges = append(deal.Challenges, types.Challenge{Round: round, Challenger: by, Height: s.height, Deadline: deadline})
	s.emit(&types.EventChallengeOpened{DealID: deal.ID, Period: deal.Period, Round: round, Challenger: by, Deadline: deadline})
}

// prove records a valid proof of a round, whoever brought it. It penalizes nobody.
func (s *step) prove(round uint32) {
	deal := &s.Deal
	for i := range deal.Challenges {
		if challenge := &deal.Challenges[i]; challenge.Round == round {
			challenge.AnsweredHeight, challenge.Prepared = s.height, nil
			s.emit(&types.EventChallengeAnswered{DealID: deal.ID, Period: deal.Period, Round: round})
		}
	}
	if round == deal.Terms.Rounds {
		deal.ClosedHeight = s.height
		s.emit(&types.EventChannelClosed{DealID: deal.ID, Period: deal.Period})
	}
	s.settleIfDone()
}

// settleIfDone settles the period if it has a closing proof and the server owes no answer.
func (s *step) settleIfDone() {
	if s.Deal.Closed() && !s.Deal.AwaitsAnswer() {
		s.settle()
	}
}

func (s *step) endPeriod(settled bool, fees types.Payout) {
	deal := &s.Deal
	for i := range deal.Challenges {
		deal.Challenges[i].Prepared = nil
	}
	s.Ended = &types.Period{
		DealID: deal.ID, Number: deal.Period, StartHeight: deal.PeriodStart, EndHeight: s.height,
		Settled: settled, Payout: fees, Challenges: deal.Challenges,
	}
	if deal.Set != nil {
		s.Ended.Demanded = deal.Set.Demanded
	}
}

func (s *step) end(status types.DealStatus) {
	s.Deal.Status, s.Deal.EndedHeight = status, s.height
	if s.Deal.Set != nil {
		endMembers(s.Deal.Set)
	}
	s.emit(&types.EventDealEnded{DealID: s.Deal.ID, Status: status, Paid: s.Deal.Paid})
}
