package types

import "cosmossdk.io/math"

// MemberFeeRoundedUp is the price of one period for a member of a set. The set's
// own fee pays for the period and its rounds, so a member pays only for its storage.
func (p Price) MemberFeeRoundedUp(terms Terms, file File) math.Int {
	p.PerPeriod, p.PerRound = math.ZeroInt(), math.ZeroInt()
	return p.FeeRoundedUp(terms, file)
}
