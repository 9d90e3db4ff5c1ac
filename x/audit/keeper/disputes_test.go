package keeper_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A dispute runs in the second period, so that one period's fees are spent and
// one's are not. It returns the round at issue and the last transaction, if the
// ruling came from one.
type dispute struct {
	fault types.Fault
	run   func(d deal) (round uint32, last *result)
}

func eachScheme(t *testing.T, table map[string]dispute, run func(*testing.T, deal, dispute)) {
	t.Helper()
	cases(t, table, func(t *testing.T, dispute dispute) {
		for name, scheme := range schemes() {
			t.Run(name, func(t *testing.T) {
				d := newChain(t).start(scheme)
				d.settle()
				run(t, d, dispute)
			})
		}
	})
}

// requireRuling checks the deal's one ruling, and that the transaction or hook behind it reported it.
func (d deal) requireRuling(last *result, want types.Ruling) {
	d.t.Helper()
	want.Height, want.Period = d.height, 2
	require.Len(d.t, d.state().Rulings, 1)
	requireSame(d.t, &want, &d.state().Rulings[0])
	events := d.hookEvents
	if last != nil {
		events = last.Events
		requireSame(d.t, &want, last.penalty())
	}
	requireSame(d.t, &types.EventRuling{DealID: d.id, Ruling: want}, typedEvents(d.t, events)[0])
	require.EqualValues(d.t, 1, d.provider(accountOf(want.Address)).Faults)
}

func TestServerAtFault(t *testing.T) {
	eachScheme(t, map[string]dispute{
		"invalid response": {types.FaultInvalidResponse, func(d deal) (uint32, *result) {
			d.due(2)
			d.must(d.challenge(auditor, 2))
			return 2, new(d.must(d.respondWith(2, d.badProof(2))))
		}},
		"no response": {types.FaultNoResponse, func(d deal) (uint32, *result) {
			challenged := d.due(2)
			d.must(d.challenge(owner, 2))
			d.through(challenged + window - 1)
			d.requireFaults()
			d.block()
			return 2, nil
		}},
		"complaint of a right query": {types.FaultFalseComplaint, func(d deal) (uint32, *result) {
			d.due(3)
			return 3, new(d.must(d.complain(d.round(3))))
		}},
	}, func(t *testing.T, d deal, dispute dispute) {
		round, last := dispute.run(d)
		d.requireRuling(last, types.Ruling{
			AtFault: types.PartyServer, Address: server.address, Fault: dispute.fault, Round: round,
			Forfeit: math.NewInt(serverBond), Payout: payout(serverFee+auditorFee+376, 0, 375),
		})
		d.requireStatus(types.StatusFailed)
		d.requireGains(gains{owner: -serverFee - auditorFee + 376, server: serverFee, auditor: auditorFee + 375, serverDeposit: -serverBond})
		require.Zero(t, d.provider(auditor).Locked.Int64())
	})
}

func TestAuditorAtFault(t *testing.T) {
	eachScheme(t, map[string]dispute{
		"evidence that verifies": {types.FaultFalseEvidence, func(d deal) (uint32, *result) {
			d.due(2)
			last := d.must(d.object(2, d.proof(2)))
			require.Empty(d.t, d.state().Challenges)
			return 2, &last
		}},
		"evidence of the last round that verifies": {types.FaultFalseEvidence, func(d deal) (uint32, *result) {
			d.due(rounds)
			return rounds, new(d.must(d.object(rounds, d.proof(rounds))))
		}},
		"wrong query": {types.FaultWrongQuery, func(d deal) (uint32, *result) {
			d.due(3)
			return 3, new(d.must(d.complain(d.wrongSeed(3))))
		}},
		"invalid close": {types.FaultInvalidClose, func(d deal) (uint32, *result) {
			d.due(rounds)
			return rounds, new(d.must(d.closeWith(d.badProof(rounds))))
		}},
		"no close": {types.FaultNoClose, func(d deal) (uint32, *result) {
			d.through(d.state().CloseDeadline() - 1)
			d.requireFaults()
			d.block()
			return rounds, nil
		}},
	}, func(t *testing.T, d deal, dispute dispute) {
		round, last := dispute.run(d)
		d.requireRuling(last, types.Ruling{
			AtFault: types.PartyAuditor, Address: auditor.address, Fault: dispute.fault, Round: round,
			Forfeit: math.NewInt(auditorBond), Payout: payout(auditorFee+26, 25, 0),
		})
		require.True(t, d.state().AuditorDismissed)
		want := gains{owner: -fees + auditorFee + 26, server: serverFee + 25, auditor: auditorFee, auditorDeposit: -auditorBond}
		d.requireGains(want)

		d.answerChain()
		d.requireStatus(types.StatusCompleted)
		want.server += serverFee
		d.requireGains(want)
		require.EqualValues(t, 1, d.provider(auditor).PeriodsPassed)
		require.EqualValues(t, 2, d.provider(server).PeriodsPassed)
	})
}

func TestAnsweredChallengePenalizesNobody(t *testing.T) {
	cases(t, map[string]func(deal) *types.MsgChallenge{
		"by the auditor":           func(d deal) *types.MsgChallenge { return d.challenge(auditor, 1) },
		"by the owner":             func(d deal) *types.MsgChallenge { return d.challenge(owner, 1) },
		"with evidence that fails": func(d deal) *types.MsgChallenge { return d.object(1, d.badProof(1)) },
		"with empty evidence":      func(d deal) *types.MsgChallenge { return d.object(1, nil) },
		"with evidence that does not decode": func(d deal) *types.MsgChallenge {
			return d.object(1, garbage(d.proof(1)))
		},
		"with a good proof signed under a wrong seed": func(d deal) *types.MsgChallenge {
			msg := d.object(1, nil)
			*msg.Evidence = sure(types.SignProof(server.channel, chainID, d.wrongSeed(1), d.proof(1)))
			return msg
		},
	}, func(t *testing.T, challenge func(deal) *types.MsgChallenge) {
		d := newChain(t).start()
		challenged := d.due(1)
		require.Nil(t, d.must(challenge(d)).penalty())
		require.Len(t, d.state().OpenChallenges(), 1)

		d.at(challenged + window)
		require.Nil(t, d.must(d.respond(1)).penalty())
		require.False(t, d.state().Closed())
		d.settle()
		d.settle()
		d.requireGains(completed)
	})
}

func TestLastRoundChallenge(t *testing.T) {
	cases(t, map[string]func(deal){
		"the response is the closing proof": func(d deal) {
			d.must(d.challenge(owner, rounds))
			d.must(d.respond(rounds))
		},
		"the close is the response": func(d deal) {
			d.must(d.challenge(owner, rounds))
			d.must(d.close())
		},
		"one at the deadline spares the auditor and has a whole window": func(d deal) {
			deadline := d.state().CloseDeadline()
			d.at(deadline)
			d.must(d.challenge(auditor, rounds))
			d.refuse(types.ErrTooLate, d.close())
			d.refuse(types.ErrTooLate, d.challenge(owner, 1))
			d.at(deadline + window)
			d.must(d.respond(rounds))
		},
	}, func(t *testing.T, run func(deal)) {
		d := newChain(t).start()
		d.due(rounds)
		run(d)
		d.requireGains(gains{owner: -fees, server: serverFee, auditor: auditorFee})
		require.EqualValues(t, 2, d.state().Period)
		require.Empty(t, d.state().Challenges)
	})
}

func TestSeveralOpenChallenges(t *testing.T) {
	cases(t, map[string]bool{"all answered": true, "one missed": false}, func(t *testing.T, answered bool) {
		d := newChain(t).start()
		challenged := d.due(rounds)
		d.together(d.challenge(owner, 1), d.challenge(owner, 2), d.challenge(auditor, 3), d.challenge(auditor, 4))
		d.refuse(types.ErrChallengeQuota, d.challenge(owner, 5))
		d.refuse(types.ErrChallengeQuota, d.challenge(auditor, 5))
		d.must(d.challenge(owner, rounds))
		d.together(d.respond(4), d.respond(rounds), d.respond(1), d.respond(3))
		require.True(t, d.state().Closed())
		d.requireGains(gains{owner: -fees})
		d.refuse(types.ErrAlreadyClosed, d.close())
		d.refuse(types.ErrAlreadyClosed, d.challenge(owner, 5))

		if !answered {
			d.through(challenged + window)
			d.requireFaults(types.FaultNoResponse)
			d.requireGains(gains{owner: 376, auditor: 375, serverDeposit: -serverBond})
			return
		}
		d.must(d.respond(2))
		d.requireGains(gains{owner: -fees, server: serverFee, auditor: auditorFee})
		d.due(2)
		d.together(d.challenge(owner, 1), d.challenge(owner, 2)) // A new period has a new quota.
	})
}

func TestOrderOfDeadlines(t *testing.T) {
	type order struct {
		challengedAfterT int64
		faults           []types.Fault
		gains            gains
	}
	cases(t, map[string]order{
		"at one height the server's comes first": {
			0, []types.Fault{types.FaultNoResponse},
			gains{owner: 376, auditor: 375, serverDeposit: -serverBond},
		},
		"an earlier round's challenge does not spare the auditor": {
			1, []types.Fault{types.FaultNoClose, types.FaultNoResponse},
			gains{owner: 26 + serverBond, server: 25, serverDeposit: -serverBond, auditorDeposit: -auditorBond},
		},
	}, func(t *testing.T, want order) {
		d := newChain(t).start()
		d.at(d.state().LastRoundHeight() + want.challengedAfterT)
		d.must(d.challenge(auditor, 1))
		d.through(d.height + window)
		d.requireFaults(want.faults...)
		d.requireGains(want.gains)
	})
}
