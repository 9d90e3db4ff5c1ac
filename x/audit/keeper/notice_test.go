package keeper_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const periodFees = serverFee + auditorFee

func withNotice(periods, notice uint32) func(*types.Offer) {
	return func(o *types.Offer) { o.Terms.Periods, o.Terms.Notice = periods, notice }
}

// requireEnds gives notice, and requires the response, the event, the deal and the owner's balance to agree.
func (d deal) requireEnds(last uint32, refund int64) {
	d.t.Helper()
	terms, before := d.state().Terms, d.balance(owner.raw)
	sent := d.must(d.end())
	var response types.MsgEndDealResponse
	sent.decode(&response)
	requireSame(d.t, &types.MsgEndDealResponse{LastPeriod: last, Refund: sdkmath.NewInt(refund)}, &response)
	requireEvents(d.t, sent.Events, &types.EventNoticeGiven{DealID: d.id, LastPeriod: last, Refund: response.Refund})
	require.Equal(d.t, refund, d.balance(owner.raw).Sub(before).Int64())
	require.Equal(d.t, last, d.state().LastPeriod)
	requireSame(d.t, &terms, new(d.state().Terms))
}

func TestEndedDealRunsThroughItsNotice(t *testing.T) {
	type ending struct{ notice, running uint32 }
	cases(t, map[string]ending{"proposed": {1, 0}, "in the first period": {1, 1}, "later, with a longer notice": {2, 2}}, func(t *testing.T, e ending) {
		d, last := newChain(t).propose(withNotice(9, e.notice)), e.running+e.notice
		step := func() {
			if d.state().Status == types.StatusProposed {
				d.must(d.open())
			} else {
				d.settle()
			}
		}
		for range e.running {
			step()
		}
		d.requireEnds(last, int64(9-last)*periodFees)
		for range e.notice + 1 {
			d.refuse(types.ErrNoSooner, d.end())
			step()
		}
		d.requireStatus(types.StatusCompleted)
		d.refuse(types.ErrWrongStatus, d.end())
		d.requireGains(gains{owner: -int64(last) * periodFees, server: int64(last) * serverFee, auditor: int64(last) * auditorFee})
	})
}

func TestDismissalAndEndingRefundNothingTwice(t *testing.T) {
	cases(t, map[string]func(deal){
		"dismissed first": func(d deal) { d.dismiss(); d.requireEnds(2, 3*serverFee) },
		"ended first":     func(d deal) { d.requireEnds(2, 3*periodFees); d.dismiss() },
	}, func(t *testing.T, play func(deal)) {
		d := newChain(t).start(withNotice(5, 1))
		play(d)
		d.answerChain()
		d.answerChain()
		d.requireStatus(types.StatusCompleted)
		d.requireGains(gains{owner: -2*serverFee + 26, server: 2*serverFee + 25, auditorDeposit: -auditorBond})
	})
}

func TestEndingSparesNobodyARuling(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	unopened, d := c.propose(withNotice(5, 1)), c.start(withNotice(5, 1))
	unopened.requireEnds(1, 4*periodFees)
	d.due(1)
	c.must(d.challenge(owner, 1))
	d.requireEnds(2, 3*periodFees)
	c.through(c.height + window)
	unopened.requireStatus(types.StatusExpired)
	d.requireFaults(types.FaultNoResponse)
	c.requireGains(gains{owner: 376, auditor: 375, serverDeposit: -serverBond})
}

func TestEndIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgEndDeal
	c := newChain(t)
	long := func(o *types.Offer) { o.Expiry += 50 }
	binding, short, endless := c.propose(long), c.start(withNotice(2, 1)), c.start(withNotice(5, math.MaxUint32))
	d := c.start(withNotice(3, 1))
	rank, _, _ := c.app.AuditKeeper.Urgency(c.ctx(), d.end())
	require.Zero(t, rank, "it protects no bond, so it goes ahead of nothing")
	requireRejections(d, d.end, map[string]rejection[msg]{
		"by the server":         {types.ErrWrongSender, func(_ deal, m msg) { m.Owner = server.address }},
		"by the auditor":        {types.ErrWrongSender, func(_ deal, m msg) { m.Owner = auditor.address }},
		"by a stranger":         {types.ErrWrongSender, func(_ deal, m msg) { m.Owner = stranger.address }},
		"no such deal":          {types.ErrDealNotFound, func(_ deal, m msg) { m.DealID = 99 }},
		"binding":               {types.ErrBinding, func(_ deal, m msg) { m.DealID = binding.id }},
		"within its notice":     {types.ErrNoSooner, func(_ deal, m msg) { m.DealID = short.id }},
		"a notice of 2^32 less": {types.ErrNoSooner, func(_ deal, m msg) { m.DealID = endless.id }},
	})
}

func TestOnlyTheServerGrantsANotice(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgCreateDeal
	c := newChain(t)
	offer := c.offer(withNotice(9, 3))
	another := c.createDeal(c.offer(withNotice(9, 3))).Receipt.NoticeSignature
	requireRejections(deal{c, 0}, func() msg { return c.createDeal(offer) }, map[string]rejection[msg]{
		"shortened":              {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.Offer.Terms.Notice = 1 }},
		"not signed":             {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.NoticeSignature = nil }},
		"signed for another":     {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.NoticeSignature = another }},
		"the receipt's own":      {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.NoticeSignature = m.Receipt.Signature }},
		"a signature, no notice": {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.Offer.Terms.Notice = 0 }},
	})

	// A program of version 1 drops both new fields. What is left is a binding deal under the same hash.
	stripped := func(offer types.Offer) msg {
		m := c.createDeal(offer)
		m.Receipt.Offer.Terms.Notice, m.Receipt.NoticeSignature = 0, nil
		return m
	}
	c.refuse(types.ErrReceiptUsed, stripped(offer))
	c.must(stripped(c.offer(withNotice(9, 3))))
	c.refuse(types.ErrBinding, deal{c, 2}.end())
}
