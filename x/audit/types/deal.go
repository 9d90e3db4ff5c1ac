package types

import (
	"slices"

	"cosmossdk.io/math"
)

// ChallengeQuota is how many rounds the owner and the auditor may each
// challenge in a period, besides the last.
const ChallengeQuota = 2

// Ended reports whether a deal with this status will never change again.
func (s DealStatus) Ended() bool {
	return s == StatusCompleted || s == StatusFailed || s == StatusExpired
}

// Address returns the account of the owner, server or auditor.
func (d Deal) Address(party Party) string {
	switch party {
	case PartyOwner:
		return d.Owner
	case PartyServer:
		return d.Server
	case PartyAuditor:
		return d.Auditor
	default:
		return ""
	}
}

// RoundHeight is when a round of the running period falls due.
func (d Deal) RoundHeight(round uint32) int64 {
	return d.PeriodStart + int64(round)*int64(d.Terms.Interval)
}

// LastRoundHeight is T, when the running period's last round falls due.
func (d Deal) LastRoundHeight() int64 { return d.RoundHeight(d.Terms.Rounds) }

// CloseDeadline is T + W, the last height for closing or challenging the running period.
func (d Deal) CloseDeadline() int64 { return d.LastRoundHeight() + int64(d.Terms.Window) }

// DueRounds is how many rounds of the running period are due at a height.
func (d Deal) DueRounds(height int64) uint32 {
	due := min(max(height-d.PeriodStart, 0)/int64(d.Terms.Interval), int64(d.Terms.Rounds))
	return uint32(due) // 0 ≤ due ≤ rounds.
}

// EarliestEnd is the height of the deal's last round if every period from the
// running one on settles at once. A deal not yet open is taken to open at now.
func (d Deal) EarliestEnd(now int64) int64 { return d.earliestEndOf(d.Periods(), now) }

func (d Deal) earliestEndOf(last uint32, now int64) int64 {
	switch {
	case d.Status.Ended():
		return d.EndedHeight
	case d.Status == StatusProposed:
		return max(now, d.OpenFrom) + int64(last)*d.Terms.PeriodBlocks()
	default:
		return max(now, d.LastRoundHeight()) + int64(last-d.Period)*d.Terms.PeriodBlocks()
	}
}

// Closed reports whether the running period has a valid closing proof on record.
func (d Deal) Closed() bool { return d.ClosedHeight != 0 }

// Open reports whether the challenge still needs an answer.
func (c Challenge) Open() bool { return c.AnsweredHeight == 0 }

// ChallengeOn returns the running period's challenge on a round, open or answered.
func (d Deal) ChallengeOn(round uint32) (Challenge, bool) {
	i := slices.IndexFunc(d.Challenges, func(c Challenge) bool { return c.Round == round })
	if i < 0 {
		return Challenge{}, false
	}
	return d.Challenges[i], true
}

// OpenChallenges returns what the server must answer, nearest deadline first.
func (d Deal) OpenChallenges() []Challenge {
	if d.Status != StatusActive {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(d.Challenges), func(c Challenge) bool { return !c.Open() })
}

// ChallengesLeft is how many more rounds before the last a party may challenge
// in the running period. An owner who is her own auditor has one quota.
func (d Deal) ChallengesLeft(party Party) int {
	left := ChallengeQuota
	for _, c := range d.Challenges {
		if c.Round != d.Terms.Rounds && d.Address(c.Challenger) == d.Address(party) {
			left--
		}
	}
	return left
}

// LockedBond is how much of a party's deposit the deal holds.
func (d Deal) LockedBond(party Party) math.Int {
	switch {
	case d.Status == StatusActive && party == PartyServer && d.Set != nil:
		return d.Terms.ServerBond.Add(d.Set.All().Bond)
	case d.Status == StatusActive && party == PartyServer:
		return d.Terms.ServerBond
	case d.Status == StatusActive && party == PartyAuditor && !d.AuditorDismissed:
		return d.Terms.AuditorBond
	default:
		return math.ZeroInt()
	}
}

// AuditorFee is what the auditor earns for a period: nothing once dismissed.
func (d Deal) AuditorFee() math.Int {
	if d.AuditorDismissed {
		return math.ZeroInt()
	}
	return d.Terms.AuditorFee
}
