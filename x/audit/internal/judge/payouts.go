package judge

import (
	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// settle pays one period's fees and moves on.
func (s *step) settle() {
	deal := &s.Deal
	fees := types.Payout{Owner: math.ZeroInt(), Server: deal.ServerFee(), Auditor: deal.AuditorFee()}
	s.pay(fees, fees.Total())
	deal.PeriodsSettled++
	s.endPeriod(true, fees)
	s.emit(&types.EventPeriodSettled{DealID: deal.ID, Period: deal.Period, Payout: fees})
	if deal.Period == deal.Periods() {
		s.end(types.StatusCompleted)
	} else {
		s.startPeriod()
	}
}

// giveNotice drops the periods after the notice, and refunds their fees.
func (s *step) giveNotice() {
	deal, refund := &s.Deal, types.ZeroPayout()
	refund.Owner, deal.LastPeriod = deal.NoticeRefund(), deal.GuaranteedPeriods()
	s.pay(refund, refund.Owner)
	s.emit(&types.EventNoticeGiven{DealID: deal.ID, LastPeriod: deal.LastPeriod, Refund: refund.Owner})
}

// expire refunds a deal that was never opened.
func (s *step) expire() {
	refund := types.ZeroPayout()
	refund.Owner = s.Deal.Escrow
	s.pay(refund, s.Deal.Escrow)
	s.end(types.StatusExpired)
}

// failServer ends the deal. The owner gets all unspent fees, and shares the
// server's bond with an auditor that has not been dismissed. In a set, that is
// the bonds of all members too.
func (s *step) failServer(fault types.Fault, round uint32) {
	deal := &s.Deal
	bond, share := deal.LockedBond(types.PartyServer), math.ZeroInt()
	if !deal.AuditorDismissed {
		share = halfRoundedDown(bond)
	}
	payout := types.Payout{Owner: deal.Escrow.Add(bond).Sub(share), Server: math.ZeroInt(), Auditor: share}
	s.penalize(types.Ruling{AtFault: types.PartyServer, Fault: fault, Round: round, Forfeit: bond, Payout: payout})
	s.endPeriod(false, types.ZeroPayout())
	s.end(types.StatusFailed)
}

// dismissAuditor lets the deal go on without its auditor. The owner gets the
// auditor's unspent fees, and shares its bond with the server.
func (s *step) dismissAuditor(fault types.Fault, round uint32) {
	deal := &s.Deal
	bond, share := deal.Terms.AuditorBond, halfRoundedDown(deal.Terms.AuditorBond)
	unspent := deal.Terms.AuditorFee.MulRaw(int64(deal.Periods() - deal.PeriodsSettled))
	payout := types.Payout{Owner: unspent.Add(bond).Sub(share), Server: share, Auditor: math.ZeroInt()}
	s.penalize(types.Ruling{AtFault: types.PartyAuditor, Fault: fault, Round: round, Forfeit: bond, Payout: payout})
	deal.AuditorDismissed = true
}

// penalize completes a ruling and pays it: from the forfeit first, then from escrow.
func (s *step) penalize(ruling types.Ruling) {
	deal := &s.Deal
	ruling.Address, ruling.Height, ruling.Period = deal.Address(ruling.AtFault), s.height, deal.Period
	s.pay(ruling.Payout, ruling.Payout.Total().Sub(ruling.Forfeit))
	deal.Rulings = append(deal.Rulings, ruling)
	s.emit(&types.EventRuling{DealID: deal.ID, Ruling: ruling})
}

func (s *step) pay(payout types.Payout, fromEscrow math.Int) {
	s.Deal.Paid, s.Deal.Escrow = s.Deal.Paid.Add(payout), s.Deal.Escrow.Sub(fromEscrow)
}

// collect puts more of the owner's money in escrow.
func (s *step) collect(amount math.Int) {
	s.Collected, s.Deal.Escrow = s.Collected.Add(amount), s.Deal.Escrow.Add(amount)
}

// halfRoundedDown is a provider's share of a bond; the odd unit goes to the owner.
func halfRoundedDown(amount math.Int) math.Int { return amount.QuoRaw(2) }
