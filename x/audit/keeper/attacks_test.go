package keeper_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// These are the attacks on the paper's protocol that docs/security.md lists. Those
// on privacy need no chain, and are in por/internal/portest.

// requireWorthless shows that a proof neither closes the period nor answers its challenge.
func (d deal) requireWorthless(proof []byte) {
	d.t.Helper()
	d.due(rounds)
	d.must(d.closeWith(proof))
	d.must(d.respondWith(rounds, proof))
	d.requireFaults(types.FaultInvalidClose, types.FaultInvalidResponse)
}

func TestAttackComputeEveryAnswerOnDayOne(t *testing.T) {
	cases(t, schemes(), func(t *testing.T, scheme func(*types.Offer)) {
		d := newChain(t).start(scheme)
		// The server takes the latest beacon for all those to come, proves, and deletes the file.
		state := d.state()
		var earlier [][]byte
		for n := uint32(1); n < rounds; n++ {
			earlier = append(earlier, state.NewRound(chainID, n, beaconAt(d.height)).Seed)
		}
		last := state.NewRound(chainID, rounds, beaconAt(d.height))
		d.requireWorthless(d.file().prove(sure(state.DeriveQuery(last, earlier)), state.Terms.Mode, state.ProofContext(chainID, last)))
	})
}

func TestAttackAgreeOnAnAnswerableQuery(t *testing.T) {
	cases(t, schemes(), func(t *testing.T, scheme func(*types.Offer)) {
		d := newChain(t).start(scheme)
		// The server kept four chunks, and the auditor asks for just those.
		_, mode, context := d.ask(rounds)
		agreed := por.DeriveQuery(context.Seed, 4, 4)
		proof := d.file().without(4).prove(agreed, mode, context)
		state := d.state()
		prepared := sure(state.Terms.Suite.Scheme()).Challenge(context.File, agreed)
		require.NoError(t, state.VerifyProof(chainID, d.file().publicKey, d.round(rounds), prepared, proof), "it answers their query")
		d.requireWorthless(proof)
	})
}

func TestAttackAnswerOnlyOnChain(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	for range periods {
		for _, round := range []uint32{1, 2, rounds} {
			d.due(round)
			d.must(d.challenge(auditor, round))
			d.must(d.respond(round))
		}
	}
	d.requireGains(completed)
}

func TestAttackForgeABadQuerySignature(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.due(1)
	ownKey, changedSeed := d.complain(d.round(1)), d.complain(d.round(1))
	ownKey.Query = sure(types.SignQuery(server.channel, chainID, d.wrongSeed(1)))
	changedSeed.Query.Round = d.wrongSeed(1)
	d.refuse(types.ErrBadSignature, ownKey)
	d.refuse(types.ErrBadSignature, changedSeed)
	d.requireGains(gains{owner: -fees})
}

func TestAttackSacrificeTheAuditorForFreeStorage(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.due(rounds)
	d.must(d.closeWith(d.badProof(rounds)))
	d.answerChain()
	d.answerChain()
	d.requireGains(gains{owner: -periods*serverFee + 26, server: periods*serverFee + 25, auditorDeposit: -auditorBond})
}

func TestAttackLockTheMoneyBySilence(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.through(d.state().CloseDeadline() + window)
	d.requireStatus(types.StatusFailed)
	d.together(server.withdraw(deposited-serverBond), auditor.withdraw(deposited-auditorBond))
	require.Zero(t, d.balance(moduleAccount).Int64())
}

func TestAttackAnswerFromAnotherFileUnderTheSameKey(t *testing.T) {
	cases(t, schemes(), func(t *testing.T, scheme func(*types.Offer)) {
		c := newChain(t)
		offer := c.offer(scheme)
		kept := fileOf(offer.Terms.Suite, offer.File)
		offer.File.ID = digest("a second file, which the server drops")
		c.must(c.createDeal(offer))
		d := deal{c, 1}
		c.must(d.open())
		d.requireWorthless(kept.prove(d.ask(rounds)))
	})
}

func TestAttackCloseEarlyOrWithoutTheCarry(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.due(rounds - 1)
	d.refuse(types.ErrNotDue, d.closeWith(d.proof(rounds-1)))
	_, mode, context := d.ask(rounds)
	state := d.state()
	d.requireWorthless(d.file().prove(por.DeriveQuery(context.Seed, state.File.Chunks, state.Terms.Samples), mode, context))
}

func TestAttackGrowTheChainWithTheFile(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.propose()
	var gas []uint64
	for _, chunks := range []uint64{32, types.MaxChunks} {
		offer := c.offer()
		offer.File.Chunks = chunks
		gas = append(gas, c.must(c.createDeal(offer)).gas())
	}
	require.InEpsilon(t, gas[0], gas[1], 0.01)
}

func TestProofDoesNotReplay(t *testing.T) {
	cases(t, map[string]func(twin, d deal) []byte{
		"across deals":  func(twin, _ deal) []byte { return twin.proof(rounds) },
		"across rounds": func(_, d deal) []byte { return d.proof(rounds - 1) },
		"across periods": func(twin, d deal) []byte {
			d.due(rounds)
			first := d.close()
			d.together(first, twin.close())
			return first.Proof
		},
		"across chains": func(_, d deal) []byte { return d.file().prove(ask("another", d.state(), rounds)) },
	}, func(t *testing.T, replayed func(twin, d deal) []byte) {
		for name, scheme := range schemes() {
			t.Run(name, func(t *testing.T) {
				// Twins have one file, one key and the same heights, so the same beacons.
				c := startChain(t, newGenesis(withDeals(2, nil, scheme)))
				c.block()
				d := deal{c, 2}
				d.requireWorthless(replayed(deal{c, 1}, d))
			})
		}
	})
}

// A right query has the wrong seed for any other round, so a server that could
// pass it off as one of those would take an honest auditor's bond.
func TestQueryDoesNotReplay(t *testing.T) {
	t.Parallel()
	c := startChain(t, newGenesis(withDeals(2, nil)))
	c.block()
	d, twin := deal{c, 1}, deal{c, 2}
	d.due(rounds)
	honest := d.complain(d.round(1))
	relabelled := func(edit func(*types.Round)) *types.MsgComplain {
		msg := *honest
		edit(&msg.Query.Round)
		return &msg
	}
	c.refuse(types.ErrBadSignature, relabelled(func(r *types.Round) { r.DealID = twin.id }))
	c.refuse(types.ErrBadSignature, relabelled(func(r *types.Round) { r.Number = 2 }))
	c.resume("another").refuse(types.ErrBadSignature, honest)

	// Nor is a proof's signature a query's, should one key serve both roles.
	asProof := sure(types.SignProof(auditor.channel, chainID, d.wrongSeed(1), nil))
	c.refuse(types.ErrBadSignature, &types.MsgComplain{Server: server.address, Query: types.SignedQuery{Round: asProof.Round, Signature: asProof.Signature}})

	d.settle()
	d.due(1)
	c.refuse(types.ErrWrongPeriod, honest)
	c.refuse(types.ErrBadSignature, relabelled(func(r *types.Round) { r.Period = 2 }))
	d.requireFaults()
}
