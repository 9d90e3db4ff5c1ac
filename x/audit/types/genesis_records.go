package types

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"cosmossdk.io/math"
)

// These check single records of a genesis, each for itself.

func (d Deal) validateProgress() error {
	var running uint32
	switch d.Status {
	case StatusActive, StatusFailed:
		running = 1
	case StatusProposed, StatusCompleted, StatusExpired:
	default:
		return fmt.Errorf("unknown status %s", d.Status)
	}
	if d.UnderNotice() && (d.Terms.Notice == 0 || d.LastPeriod < d.Terms.Notice || d.LastPeriod >= d.Terms.Periods || d.LastPeriod-d.Terms.Notice > d.Period) {
		return fmt.Errorf("a notice of %d cannot have made period %d the last", d.Terms.Notice, d.LastPeriod)
	}
	unopened := d.Status == StatusProposed || d.Status == StatusExpired
	if d.Period > d.Periods() || d.PeriodsSettled > d.Period || d.Period != d.PeriodsSettled+running || unopened != (d.Period == 0) ||
		(d.Status == StatusCompleted && d.Period != d.Periods()) {
		return fmt.Errorf("period %d with %d settled does not fit status %s", d.Period, d.PeriodsSettled, d.Status)
	}
	if err := d.validateSetFields(); err != nil {
		return err
	}
	if escrow := d.neededEscrow(); d.Escrow.IsNil() || !d.Escrow.Equal(escrow) || !d.Paid.valid() {
		return fmt.Errorf("its escrow must be %s, and its payouts given", escrow)
	}
	if validateChannelKey(d.ServerKey) != nil || (!unopened && validateChannelKey(d.AuditorKey) != nil) {
		return errors.New("a channel key is missing or malformed")
	}
	return errors.Join(d.validateRulings(), d.validateChallenges())
}

// neededEscrow is all that the deal may yet have to pay its providers.
func (d Deal) neededEscrow() math.Int {
	if d.Status.Ended() {
		return math.ZeroInt()
	}
	periods := int64(d.Periods() - d.PeriodsSettled)
	escrow := d.Terms.ServerFee.Add(d.AuditorFee()).MulRaw(periods)
	if set := d.Set; set != nil {
		escrow = escrow.Add(set.Current.Fee).Add(set.EntryFees).Add(d.Terms.Set.DemandPrice.MulRaw(int64(len(set.Demands))))
		if periods > 1 {
			escrow = escrow.Add(set.Next().Fee).Add(set.JoiningEntryFees).Add(set.Staying().Fee.MulRaw(periods - 2))
		}
	}
	return escrow
}

func (d Deal) validateRulings() error {
	var want []Party
	if d.AuditorDismissed {
		want = append(want, PartyAuditor)
	}
	if d.Status == StatusFailed {
		want = append(want, PartyServer)
	}
	if !slices.EqualFunc(d.Rulings, want, func(r Ruling, party Party) bool {
		return r.AtFault == party && r.Address == d.Address(party) && validSums(r.Forfeit) && r.Payout.valid()
	}) {
		return errors.New("its rulings do not fit its status")
	}
	return nil
}

func (d Deal) validateChallenges() error {
	seen := make(map[uint32]bool, len(d.Challenges))
	for i, c := range d.Challenges {
		if c.Round == 0 || c.Round > d.Terms.Rounds || seen[c.Round] || c.Height < d.RoundHeight(c.Round) ||
			c.Deadline != c.Height+int64(d.Terms.Window) || (i > 0 && c.Height < d.Challenges[i-1].Height) {
			return fmt.Errorf("the challenge on round %d does not fit its terms", c.Round)
		}
		seen[c.Round] = true
	}
	last, challenged := d.ChallengeOn(d.Terms.Rounds)
	if d.Status == StatusActive && ((challenged && last.Open() == d.Closed()) || (d.Closed() && !d.AwaitsAnswer())) {
		return errors.New("its closing proof and its challenges disagree")
	}
	return nil
}

// fits requires every seed of a period that settled, and at most those of one that did not.
// The period of a set needs the hash of its members, and no other has one.
func (p Period) fits(terms Terms) bool {
	if (terms.Set == nil && len(p.MembersHash) > 0) || (terms.Set != nil && len(p.MembersHash) != sha256.Size) {
		return false
	}
	missing := int(terms.Rounds) - len(p.Seeds)
	return p.Payout.valid() && missing >= 0 && (missing == 0 || !p.Settled) &&
		!slices.ContainsFunc(p.Seeds, func(seed []byte) bool { return len(seed) != sha256.Size })
}

func (p Payout) valid() bool { return validSums(p.Owner, p.Server, p.Auditor) }

// validSums allows any sum that a chain can reach, and leaves room to add up 2^32 of them.
func validSums(amounts ...math.Int) bool {
	for _, amount := range amounts {
		if amount.IsNil() || amount.IsNegative() || amount.BigIntMut().BitLen() > math.MaxBitLen-32 {
			return false
		}
	}
	return true
}

func (p Provider) validate() error {
	if !validSums(p.Deposit, p.Locked) || p.Locked.GT(p.Deposit) {
		return errors.New("locked must be 0 to the deposit")
	}
	if (p.ServerRetired && p.Server == nil) || (p.AuditorRetired && p.Auditor == nil) {
		return errors.New("it is retired from a role that it has not registered")
	}
	if p.Server != nil {
		if err := p.Server.Validate(); err != nil {
			return err
		}
	}
	if p.Auditor != nil {
		return p.Auditor.Validate()
	}
	return nil
}
