package keeper_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestUrgency(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	d := c.start()
	urgency := func(msg sdk.Msg) (int, string) {
		// It must not use the caller's gas, of which there is none.
		rank, key, _ := c.app.AuditKeeper.Urgency(c.ctx().WithGasMeter(storetypes.NewGasMeter(0)), msg)
		return rank, key
	}
	rank := func(msg sdk.Msg) int {
		rank, _ := urgency(msg)
		return rank
	}
	d.at(d.state().LastRoundHeight() - 2)
	proposed := c.propose()
	require.Zero(t, rank(d.close()), "not due in the next block")
	c.must(d.challenge(owner, 1))

	padded, longSeed := d.complain(d.wrongSeed(1)), d.complain(d.wrongSeed(1))
	padded.Query.Signature = make([]byte, 1<<20)
	longSeed.Query.Round.Seed = make([]byte, 33)
	paddedEvidence := d.object(2, d.proof(2))
	paddedEvidence.Evidence.Signature = make([]byte, 65)

	keys := map[string]bool{}
	for want, msgs := range [][]sdk.Msg{
		{
			banktypes.NewMsgSend(owner.raw, server.raw, sdk.NewCoins(ucml(1))), server.withdraw(1), c.createDeal(c.offer()),
			d.open(), d.challenge(stranger, 2), d.challenge(auditor, 1), d.respond(2), deal{c, 1}.challenge(account{address: "?"}, 2),
			padded, longSeed, paddedEvidence, d.object(2, append(d.proof(2), 0)),
			d.respondWith(1, nil), d.respondWith(1, append(d.proof(1), 0)), d.closeWith(make([]byte, 1<<20)),
		},
		{proposed.open(), d.challenge(owner, 2), d.challenge(auditor, 3), d.complain(d.wrongSeed(rounds)), d.object(2, d.proof(2)), d.object(3, nil)},
		{d.close(), d.challenge(auditor, rounds), d.challenge(owner, rounds)},
		{d.respond(1)},
	} {
		for i, msg := range msgs {
			got, key := urgency(msg)
			require.Equal(t, want, got, "message %d", i)
			require.Equal(t, want == 0, key == "")
			require.False(t, keys[key], "different moves share a key")
			keys[key] = want > 0
		}
	}

	imitation := d.respondWith(1, make([]byte, len(d.proof(1))))
	imitation.Server = strings.ToUpper(imitation.Server)
	_, key := urgency(imitation)
	require.True(t, keys[key], "copies of one move have one key")
	_, key = urgency(d.complain(d.wrongSeed(2)))
	require.True(t, keys[key], "complaints of all rounds have one key")

	response := d.respond(1)
	c.must(response)
	require.Zero(t, rank(response), "a repeat")
}

func TestUrgencyKnowsWhatMovesCost(t *testing.T) {
	t.Parallel()
	for _, suite := range []types.Suite{types.SuiteBLS12381, types.SuiteBLS12381Succinct, types.SuiteTypeA} {
		c := newChain(t)
		d := c.propose(func(o *types.Offer) { o.Terms.Suite = suite })
		send := func(msg sdk.Msg) {
			rank, _, gas := c.app.AuditKeeper.Urgency(c.ctx(), msg)
			require.Positive(t, rank, "%s %T", suite, msg)
			// Twice the daemons' limit must stay within three times the figure.
			used := uint64(c.must(msg).GasUsed)
			require.LessOrEqual(t, 2*(used+used/10+40_000), 3*gas, "%s %T", suite, msg)
		}
		send(d.open())
		d.due(rounds)
		send(d.challenge(owner, 1))
		send(d.respond(1))
		send(d.close())
		d.due(rounds)
		send(d.object(1, d.badProof(1)))
		send(d.complain(d.wrongSeed(2)))
	}
}
