package types

import (
	"cmp"

	"cosmossdk.io/math"
)

// Periods is the number of the deal's last period: that of its terms, unless the
// owner has ended it early.
func (d Deal) Periods() uint32 { return cmp.Or(d.LastPeriod, d.Terms.Periods) }

// UnderNotice reports whether the owner has ended the deal early.
func (d Deal) UnderNotice() bool { return d.LastPeriod != 0 }

// GuaranteedPeriods is how many periods a new deal with these terms pays for,
// however soon its owner ends it.
func (t Terms) GuaranteedPeriods() uint32 { return Deal{Terms: t}.GuaranteedPeriods() }

// GuaranteedPeriods is what Periods would be if the owner ended the deal now.
// It counts the periods that have settled too.
func (d Deal) GuaranteedPeriods() uint32 {
	if notice := d.Terms.Notice; notice != 0 && notice < d.Periods()-d.Period {
		return d.Period + notice
	}
	return d.Periods()
}

// GuaranteedEnd is what EarliestEnd would be if the owner ended the deal now.
func (d Deal) GuaranteedEnd(now int64) int64 { return d.earliestEndOf(d.GuaranteedPeriods(), now) }

// NoticeRefund is what the owner gets back by ending a running deal now. A
// dismissed auditor's fees are no part of it: they came back with the ruling.
func (d Deal) NoticeRefund() math.Int {
	fees := d.Terms.ServerFee.Add(d.AuditorFee())
	if d.Set != nil {
		// The notice of a set is 1, so its dropped members leave before the periods that are refunded.
		fees = fees.Add(d.Set.Staying().Fee)
	}
	return fees.MulRaw(int64(d.Periods() - d.GuaranteedPeriods()))
}

// CheckEnd reports why the owner cannot end the deal early: ErrWrongStatus,
// ErrBinding or ErrNoSooner.
func (d Deal) CheckEnd() error {
	switch {
	case d.Status.Ended():
		return ErrWrongStatus.Wrapf("deal %d is %s", d.ID, d.Status)
	case d.Terms.Notice == 0:
		return ErrBinding.Wrapf("deal %d was made without a notice, so it runs through period %d", d.ID, d.Periods())
	case d.GuaranteedPeriods() == d.Periods():
		return ErrNoSooner.Wrapf("deal %d already ends with period %d, within its notice of %d", d.ID, d.Periods(), d.Terms.Notice)
	}
	return nil
}
