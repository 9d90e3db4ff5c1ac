package keeper_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/x/feegrant"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// TestGasBounds makes each transaction as dear as it can be: the longest manifest,
// key, proof and amounts, every challenge used, under authz and with a fee grant.
func TestGasBounds(t *testing.T) {
	type shape struct {
		suite           types.Suite
		sectors, rounds uint32
	}
	cases(t, map[string]shape{
		"bls12-381, 256 rounds": {types.SuiteBLS12381, 4, 256},
		"bls12-381, 6 rounds":   {types.SuiteBLS12381, 4, 6},
		"succinct, 256 rounds":  {types.SuiteBLS12381Succinct, 4, 256},
		"type-a, 256 rounds":    {types.SuiteTypeA, 1000, 256},
	}, func(t *testing.T, s shape) {
		c, last := newChain(t, func(g *genesis) { g.funds = pow2(200) }), s.rounds
		for _, a := range []account{server, auditor} {
			c.must(&types.MsgDeposit{Provider: a.address, Amount: sdk.NewCoin(ucml(0).Denom, pow2(127))})
		}
		c.delegated(server, &types.MsgRespond{})
		c.delegated(auditor, &types.MsgCloseChannel{})
		c.delegated(auditor, &types.MsgChallenge{})
		allowance := &feegrant.BasicAllowance{SpendLimit: sdk.NewCoins(ucml(funds)), Expiration: new(blockTime(0).Add(time.Hour))}
		c.must(sure(feegrant.NewMsgGrantAllowance(allowance, validator.raw, stranger.raw)))
		within := func(bound uint64, msg sdk.Msg) uint64 {
			t.Helper()
			used := c.block(c.sign(envelope{gas: bound, fee: 1000, granter: validator.raw, mode: plain.mode}, byStranger(msg)))[0].ok().gas()
			t.Logf("%T: %d of %d", msg, used, bound)
			return used
		}

		deals := make([]deal, 5)
		for i := range deals {
			deals[i] = c.start(func(o *types.Offer) {
				o.File.Chunks, o.File.Sectors, o.File.Manifest = 8, s.sectors, make([]byte, types.MaxManifestSize)
				terms := &o.Terms
				terms.Suite, terms.Periods, terms.Rounds, terms.Interval, terms.Carry, terms.Window = s.suite, 1, s.rounds, 1, 256, 100
				terms.ServerFee, terms.AuditorFee, terms.ServerBond, terms.AuditorBond = pow2(124), pow2(123), pow2(124), pow2(124)
			})
		}
		gas := types.GasOf(deals[0].state().Terms, deals[0].state().File)
		objection := gas.Dearest() + gas.Answer() + types.SignatureGas // Its own work, and the answer.
		deals[4].due(last)
		// The cheapest way to challenge: one of many messages of a transaction without a fee.
		cheapest := c.must(deals[0].challenge(owner, 1), deals[1].challenge(owner, 1), deals[2].challenge(owner, 1),
			deals[3].challenge(owner, 1), deals[4].challenge(owner, 1)).gas() / 5
		for i, d := range deals {
			c.together(d.challenge(owner, 2), d.challenge(auditor, 3), d.challenge(auditor, 4))
			if i < 3 {
				c.must(d.respond(2), d.respond(3), d.respond(4))
			}
		}

		d := deals[0] // A close that ends the deal.
		c.must(d.respond(1))
		within(gas.Dearest(), d.close())
		d.requireStatus(types.StatusCompleted)

		d = deals[1] // A response that ends it.
		within(objection, d.object(last, d.badProof(last)))
		within(gas.Answer(), d.respond(last))
		require.GreaterOrEqual(t, cheapest, within(gas.Answer(), d.respond(1)), "a challenge costs at least its response")
		d.requireStatus(types.StatusCompleted)

		d = deals[2] // A dismissal, and a response to the chain's challenge, which nobody has prepared.
		c.must(d.respond(1))
		within(objection, d.object(last, d.proof(last)))
		within(gas.Dearest(), d.respond(last))
		d.requireStatus(types.StatusCompleted)

		d = deals[3] // Both penalties, with every challenge open.
		within(gas.Dearest(), d.closeWith(d.badProof(last)))
		within(gas.Dearest(), d.respondWith(last, d.badProof(last)))
		d.requireStatus(types.StatusFailed)

		d = deals[4]
		within(objection, d.object(last, d.badProof(last)))
		require.GreaterOrEqual(t, cheapest, within(gas.Answer(), d.respondWith(1, d.badProof(1))))
		d.requireStatus(types.StatusFailed)
	})
}

func TestChallengePaysForTheQuery(t *testing.T) {
	t.Parallel()
	c := startChain(t, newGenesis(withDeals(2, nil, func(o *types.Offer) { o.Terms.Samples = 32 })))
	c.block()
	closed, answered := deal{c, 1}, deal{c, 2}
	closing := closed.settle().gas()
	c.must(answered.challenge(owner, rounds))
	require.NotEmpty(t, answered.state().Challenges[0].Prepared)
	saved := closing - c.must(answered.respond(rounds)).gas()
	require.InEpsilon(t, types.GasOf(closed.state().Terms, closed.state().File).Prepare(rounds), saved, 0.25)
}

func TestClosingCostsLittleMoreWithMoreRounds(t *testing.T) {
	t.Parallel()
	offer := newOffer(1)
	dearest := func(rounds uint32) uint64 {
		terms := types.DefaultTerms(types.DefaultParams())
		terms.Rounds, offer.File.Chunks = rounds, 1<<20
		return types.GasOf(terms, offer.File).Dearest()
	}
	require.Less(t, dearest(256), dearest(2)*3/2)
}

func TestCloseReadsEachBeaconOnce(t *testing.T) {
	t.Parallel()
	closing := func(rounds uint32) uint64 {
		return newChain(t).start(func(o *types.Offer) { o.Terms.Rounds, o.Terms.Interval, o.Terms.Carry = rounds, 1, 0 }).settle().gas()
	}
	const keySize, beaconSize, recordedSeedSize = 9, 32, 34
	store := storetypes.KVGasConfig()
	each := store.ReadCostFlat + (keySize+beaconSize)*store.ReadCostPerByte + recordedSeedSize*store.WriteCostPerByte
	require.InEpsilon(t, 50*each, closing(60)-closing(10), 0.01)
}

func TestGasIsChargedBeforeTheWork(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	gas := types.GasOf(d.state().Terms, d.state().File)
	d.due(rounds)
	// Were the proof decoded first, it would be refused as malformed.
	short := envelope{gas: gas.Verify(), mode: plain.mode}
	outcome := d.block(d.sign(short, d.closeWith(garbage(d.proof(rounds)))))[0]
	require.ErrorIs(t, outcome.err(), sdkerrors.ErrOutOfGas)
	require.Contains(t, outcome.Log, "audit: proof")
}
