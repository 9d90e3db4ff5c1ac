package keeper_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// dismissed is what a dismissal in the first period pays.
var dismissed = gains{owner: -periods*serverFee + 26, server: 25, auditorDeposit: -auditorBond}

func TestChainStandsInEachPeriod(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.dismiss()
	for range periods {
		last := d.state().LastRoundHeight()
		d.through(last - 1)
		require.Empty(t, d.state().Challenges)
		d.refuse(types.ErrNoChallenge, d.respond(rounds))
		require.Equal(t, []types.Challenge{{Round: rounds, Challenger: types.PartyChain, Height: last, Deadline: last + window}}, d.state().Challenges)
		d.at(last + window)
		d.must(d.respond(rounds))
	}
	d.requireStatus(types.StatusCompleted)
	want := dismissed
	want.server += periods * serverFee
	d.requireGains(want)
}

func TestChainChallengesAtALateDismissal(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.at(d.state().LastRoundHeight() + 3)
	d.must(d.closeWith(d.badProof(rounds)))
	require.Equal(t, []types.Challenge{{Round: rounds, Challenger: types.PartyChain, Height: d.height, Deadline: d.height + window}}, d.state().Challenges)
}

func TestDismissalLeavesChallengesAndProofsAlone(t *testing.T) {
	type before struct {
		run  func(deal)
		open uint32
	}
	cases(t, map[string]before{
		"a challenge of the last round": {func(d deal) { d.must(d.challenge(auditor, rounds)) }, rounds},
		"a closing proof":               {func(d deal) { d.together(d.challenge(auditor, 2), d.close()) }, 2},
	}, func(t *testing.T, b before) {
		d := newChain(t).start()
		d.due(rounds)
		b.run(d)
		challenges := d.state().Challenges
		d.dismiss()
		require.Equal(t, challenges, d.state().Challenges)

		d.must(d.respond(b.open))
		want := dismissed
		want.server += serverFee
		d.requireGains(want)
	})
}

func TestServerFaultAfterDismissalPaysTheOwnerAlone(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.dismiss()
	d.due(2)
	d.must(d.challenge(owner, 2))
	d.must(d.respondWith(2, d.badProof(2)))
	d.requireGains(gains{owner: 26 + serverBond, server: 25, serverDeposit: -serverBond, auditorDeposit: -auditorBond})
}

func TestDismissedAuditorsBondIsNeverPaidTwice(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	d := c.start()
	c.start(func(o *types.Offer) { o.Terms.Interval = 1000 }) // Its bond is there for a second forfeit to take.
	d.due(rounds)
	twice := c.block(c.sign(plain, d.complain(d.wrongSeed(1))), c.sign(plain, d.complain(d.wrongSeed(2))))
	twice[0].ok()
	require.ErrorIs(t, twice[1].err(), types.ErrDismissed)

	for range periods {
		d.due(rounds)
		c.refuse(types.ErrDismissed, d.complain(d.wrongSeed(3)))
		c.refuse(types.ErrDismissed, d.complain(d.round(3)))
		c.refuse(types.ErrDismissed, d.closeWith(d.badProof(rounds)))
		c.refuse(types.ErrDismissed, d.close())
		c.refuse(types.ErrDismissed, d.object(1, d.proof(1)))
		c.refuse(types.ErrDismissed, d.challenge(auditor, 1))
		d.at(d.state().CloseDeadline())
		c.must(d.respond(rounds))
	}
	d.requireFaults(types.FaultWrongQuery)
	want := dismissed
	want.owner, want.server = want.owner-fees, want.server+periods*serverFee
	c.requireGains(want)
	require.EqualValues(t, auditorBond, c.provider(auditor).Locked.Int64())
}

func TestOwnerAsHerOwnAuditor(t *testing.T) {
	type story struct {
		run func(deal)
		// What she gains and what her deposit does.
		balance, deposit int64
	}
	cases(t, map[string]story{
		"she pays only the server": {func(d deal) { d.settle(); d.settle() }, -periods * serverFee, 0},
		"she gets all of a failed server's bond": {func(d deal) {
			d.due(1)
			d.must(d.challenge(owner, 1))
			d.through(d.height + window)
		}, serverBond, 0},
		"she has one quota, before and after her dismissal": {func(d deal) {
			d.due(3)
			d.together(d.challenge(owner, 1), d.object(2, d.badProof(2)))
			d.refuse(types.ErrChallengeQuota, d.challenge(owner, 3))
			d.dismiss()
			d.refuse(types.ErrChallengeQuota, d.challenge(owner, 3))
		}, -periods*serverFee + 26, -auditorBond},
		"dismissed, she still challenges as the owner": {func(d deal) {
			d.dismiss()
			d.refuse(types.ErrDismissed, d.object(1, d.badProof(1)))
			d.must(d.challenge(owner, 1))
			require.Equal(d.t, types.PartyOwner, d.state().Challenges[0].Challenger)
			d.through(d.height + window)
		}, 26 + serverBond, -auditorBond},
	}, func(t *testing.T, s story) {
		c := newChain(t)
		c.must(owner.registerAuditor(), owner.deposit(deposited))
		s.run(c.start(func(o *types.Offer) { o.Auditor = owner.address }))
		require.Equal(t, funds-deposited+s.balance, c.balance(owner.raw).Int64())
		require.Equal(t, deposited+s.deposit, c.provider(owner).Deposit.Int64())
	})
}
