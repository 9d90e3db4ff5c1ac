package judge

import "github.com/cumulusnet/cumulus/x/audit/types"

func admit(deal types.Deal, move Move, height int64) error {
	if err := admitSender(deal, move); err != nil {
		return err
	}
	if move.Kind == End {
		return deal.CheckEnd()
	}
	wanted := types.StatusActive
	if move.Kind == Open {
		wanted = types.StatusProposed
	}
	if deal.Status != wanted {
		return types.ErrWrongStatus.Wrapf("deal %d is %s", deal.ID, deal.Status)
	}
	if move.Kind == Open {
		if height < deal.OpenFrom {
			return types.ErrNotDue.Wrapf("deal %d can be opened from height %d", deal.ID, deal.OpenFrom)
		}
		return nil
	}

	if move.Kind == Close {
		move.Round = deal.Terms.Rounds
	}
	switch {
	case move.Period != deal.Period:
		return types.ErrWrongPeriod.Wrapf("deal %d is in period %d, not %d", deal.ID, deal.Period, move.Period)
	case move.Round == 0 || move.Round > deal.Terms.Rounds:
		return types.ErrWrongRound.Wrapf("deal %d has rounds 1 to %d, not %d", deal.ID, deal.Terms.Rounds, move.Round)
	case height < deal.RoundHeight(move.Round):
		return types.ErrNotDue.Wrapf("round %d is due at height %d", move.Round, deal.RoundHeight(move.Round))
	}

	switch move.Kind {
	case Close:
		return admitWindow(deal, height)
	case Challenge, Object:
		return admitChallenge(deal, move, height)
	case Respond:
		if challenge, found := deal.ChallengeOn(move.Round); !found || !challenge.Open() {
			return types.ErrNoChallenge.Wrapf("on round %d", move.Round)
		}
	default:
	}
	return nil
}

func admitSender(deal types.Deal, move Move) error {
	party := types.PartyAuditor
	switch {
	case move.Kind == Respond || move.Kind == Complain:
		party = types.PartyServer
	case (move.Kind == Challenge || move.Kind == End) && move.Sender == deal.Owner:
		return nil
	case move.Kind == End:
		party = types.PartyOwner
	case move.Kind == Challenge && move.Sender != deal.Auditor:
		return types.ErrWrongSender.Wrapf("only the owner or the auditor of deal %d may challenge", deal.ID)
	}
	switch {
	case move.Sender != deal.Address(party):
		return types.ErrWrongSender.Wrapf("in deal %d only %s may do this", deal.ID, deal.Address(party))
	case deal.AuditorDismissed && move.Kind != Respond:
		return types.ErrDismissed.Wrapf("from deal %d", deal.ID)
	}
	return nil
}

// admitWindow requires that the period still awaits its closing proof.
func admitWindow(deal types.Deal, height int64) error {
	switch {
	case deal.Closed():
		return types.ErrAlreadyClosed.Wrapf("since height %d", deal.ClosedHeight)
	case height > deal.CloseDeadline():
		return types.ErrTooLate.Wrapf("at height %d", deal.CloseDeadline())
	}
	return nil
}

func admitChallenge(deal types.Deal, move Move, height int64) error {
	if err := admitWindow(deal, height); err != nil {
		return err
	}
	if earlier, found := deal.ChallengeOn(move.Round); found {
		return types.ErrAlreadyChallenged.Wrapf("round %d, at height %d", move.Round, earlier.Height)
	}
	if move.Round != deal.Terms.Rounds && deal.ChallengesLeft(challenger(deal, move.Sender)) <= 0 {
		return types.ErrChallengeQuota.Wrapf("each party has %d, besides the last round", types.ChallengeQuota)
	}
	return nil
}

// challenger is the role of an admitted sender. An owner who audits herself
// acts as the auditor until she is dismissed.
func challenger(deal types.Deal, sender string) types.Party {
	if sender == deal.Auditor && !deal.AuditorDismissed {
		return types.PartyAuditor
	}
	return types.PartyOwner
}
