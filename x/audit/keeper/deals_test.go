package keeper_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// schemes are the edits of an offer for each suite and mode.
func schemes() map[string]func(*types.Offer) {
	table := map[string]func(*types.Offer){}
	for name, suite := range map[string]types.Suite{"bls12-381": types.SuiteBLS12381, "succinct": types.SuiteBLS12381Succinct, "type-a": types.SuiteTypeA} {
		for modeName, mode := range map[string]types.Mode{"plain": types.ModePlain, "private": types.ModePrivate} {
			table[fmt.Sprint(name, "/", modeName)] = func(o *types.Offer) { o.Terms.Suite, o.Terms.Mode = suite, mode }
		}
	}
	return table
}

func TestHonestDeal(t *testing.T) {
	cases(t, schemes(), func(t *testing.T, scheme func(*types.Offer)) {
		d := newChain(t).propose(scheme)
		d.requireStatus(types.StatusProposed)
		d.requireGains(gains{owner: -fees})
		require.Zero(t, d.provider(server).Locked.Int64())

		d.must(d.open())
		d.requireStatus(types.StatusActive)
		require.EqualValues(t, serverBond, d.provider(server).Locked.Int64())
		require.EqualValues(t, auditorBond, d.provider(auditor).Locked.Int64())

		require.Nil(t, d.settle().penalty())
		d.requireGains(gains{owner: -fees, server: serverFee, auditor: auditorFee})
		require.EqualValues(t, 2, d.state().Period)
		require.Equal(t, d.height, d.state().PeriodStart, "the next period starts where the last one settled")

		d.at(d.state().CloseDeadline())
		d.must(d.close())
		d.requireStatus(types.StatusCompleted)
		d.requireGains(completed)
		d.requireFaults()
		for _, provider := range []types.Provider{d.provider(server), d.provider(auditor)} {
			require.Zero(t, provider.Locked.Int64())
			require.EqualValues(t, periods, provider.PeriodsPassed)
		}
	})
}

func TestUnusualTermsComplete(t *testing.T) {
	cases(t, map[string]func(*types.Offer){
		"one round":                func(o *types.Offer) { o.Terms.Rounds = 1 },
		"no carry":                 func(o *types.Offer) { o.Terms.Carry = 0 },
		"everything carried":       func(o *types.Offer) { o.Terms.Carry = 1<<32 - 1 },
		"more samples than chunks": func(o *types.Offer) { o.Terms.Samples = 460 },
		"one sector in one chunk":  func(o *types.Offer) { o.File.Chunks, o.File.Sectors = 1, 1 },
		"no manifest":              func(o *types.Offer) { o.File.Manifest = nil },
	}, func(t *testing.T, edit func(*types.Offer)) {
		d := newChain(t).start(edit)
		d.settle()
		d.settle()
		d.requireGains(completed)
	})
}

func free(o *types.Offer) {
	zero := math.ZeroInt()
	o.Terms.ServerFee, o.Terms.AuditorFee, o.Terms.ServerBond, o.Terms.AuditorBond = zero, zero, zero, zero
}

func TestFreeDeal(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(free)
	d.settle()
	d.through(d.state().CloseDeadline() + window)
	d.requireFaults(types.FaultNoClose, types.FaultNoResponse)
	d.requireGains(gains{})
}

func TestLargestAmounts(t *testing.T) {
	t.Parallel()
	most := pow2(128).SubRaw(1)
	c := newChain(t, func(g *genesis) { g.funds = pow2(200) })
	for _, a := range []account{server, auditor} {
		c.must(&types.MsgDeposit{Provider: a.address, Amount: sdk.NewCoin(ucml(0).Denom, most)})
	}
	d := c.start(func(o *types.Offer) {
		o.Terms.ServerFee, o.Terms.AuditorFee, o.Terms.ServerBond, o.Terms.AuditorBond = most, most.QuoRaw(2), most, most
		o.Terms.Periods = types.DefaultParams().MaxPeriods
	})
	d.through(d.state().CloseDeadline() + window)
	// All fees come back, with the larger half of one bond and the whole of the other.
	require.Equal(t, pow2(200).Add(pow2(127)).Add(most).String(), c.balance(owner.raw).String())
}

func TestExpiry(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	sameExpiry := func(o *types.Offer) { o.Expiry = 10 }
	opened, late := c.propose(sameExpiry), c.propose(sameExpiry)
	c.through(9)
	late.requireStatus(types.StatusProposed)

	c.must(opened.open())
	opened.requireStatus(types.StatusActive)
	late.requireStatus(types.StatusExpired)
	c.requireGains(gains{owner: -fees})
	c.refuse(types.ErrWrongStatus, late.open())
}

func TestOpenFrom(t *testing.T) {
	t.Parallel()
	d := newChain(t).propose(func(o *types.Offer) { o.OpenFrom, o.Expiry = 20, 20 })
	d.at(19)
	d.refuse(types.ErrNotDue, d.open())
	d.must(d.open())
	require.EqualValues(t, 20, d.state().PeriodStart)
}

func TestOpenNeedsBothBonds(t *testing.T) {
	type short struct {
		account
		bond int64
	}
	cases(t, map[string]short{"server": {server, serverBond}, "auditor": {auditor, auditorBond}}, func(t *testing.T, s short) {
		d := newChain(t).propose()
		d.must(s.withdraw(deposited - s.bond + 1))
		d.refuse(types.ErrInsufficientBond, d.open())
		d.must(s.deposit(1))
		d.must(d.open())
		d.refuse(types.ErrInsufficientBond, d.propose().open())
	})
}

func TestDealKeepsItsChannelKeys(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	first, second := c.start(), c.start()
	unused := c.createDeal(c.offer())
	newServer, newAuditor := server.registerServer(), auditor.registerAuditor()
	newServer.Info.ChannelKey, newAuditor.Info.ChannelKey = stranger.channel.PubKey().Bytes(), stranger.channel.PubKey().Bytes()
	c.together(newServer, newAuditor)
	c.refuse(types.ErrBadSignature, unused)
	unused.Receipt = sure(types.SignReceipt(stranger.channel, chainID, unused.Receipt.Offer))
	c.must(unused)

	complaint := first.complain(first.wrongSeed(1))
	complaint.Query = sure(types.SignQuery(stranger.channel, chainID, complaint.Query.Round))
	c.refuse(types.ErrBadSignature, complaint)
	c.must(first.complain(first.wrongSeed(1)))
	first.requireFaults(types.FaultWrongQuery)

	objection := second.object(1, second.proof(1))
	*objection.Evidence = sure(types.SignProof(stranger.channel, chainID, second.round(1), second.proof(1)))
	c.refuse(types.ErrBadSignature, objection)
	c.must(second.object(1, second.proof(1)))
	second.requireFaults(types.FaultFalseEvidence)
}

// Bech32 has an upper-case spelling too, which must not make a second identity.
func TestUpperCaseSenders(t *testing.T) {
	t.Parallel()
	upper := func(a account) account {
		a.address = strings.ToUpper(a.address)
		return a
	}
	c := newChain(t)
	c.together(upper(server).registerServer(), upper(auditor).registerAuditor(), upper(server).deposit(5), upper(server).withdraw(5))
	require.Len(t, c.export().Providers, 2)

	create := c.createDeal(c.offer())
	create.Owner = upper(owner).address
	c.together(create, &types.MsgOpenChannel{Auditor: upper(auditor).address, DealID: 1})
	d := deal{c, 1}
	d.due(3)
	c.together(d.challenge(owner, 1), d.challenge(upper(owner), 2))
	c.refuse(types.ErrChallengeQuota, d.challenge(upper(owner), 3))
	response := d.respond(1)
	response.Server = upper(server).address
	c.must(response)
}

func TestUnpayablePayoutGoesToTheDeposit(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	frozen := d.freeze(owner)
	d.through(d.state().CloseDeadline())
	const refund = periods*auditorFee + 26
	d.requireGains(gains{owner: -fees, server: 25, auditorDeposit: -auditorBond})
	require.EqualValues(t, refund, d.provider(owner).Deposit.Int64())
	requireSame(t, &types.EventDeposited{Address: owner.address, Amount: math.NewInt(refund)}, typedEvents(t, d.hookEvents)[0])

	d.refuse(frozen, owner.withdraw(refund))
	d.app.BankKeeper.ClearSendRestriction()
	d.must(owner.withdraw(refund))
	d.requireGains(gains{owner: -fees + refund, server: 25, auditorDeposit: -auditorBond})
}
