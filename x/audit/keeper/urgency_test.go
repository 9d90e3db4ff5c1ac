package keeper_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
)

func TestUrgency(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	d := c.start()
	urgency := func(msg sdk.Msg) (int, string) {
		// It must not use the caller's gas, of which there is none.
		return c.app.AuditKeeper.Urgency(c.ctx().WithGasMeter(storetypes.NewGasMeter(0)), msg)
	}
	rank := func(msg sdk.Msg) int {
		rank, _ := urgency(msg)
		return rank
	}
	d.at(d.state().LastRoundHeight() - 2)
	proposed := c.propose()
	require.Zero(t, rank(d.close()), "not due in the next block")
	c.must(d.challenge(owner, 1))

	keys := map[string]bool{}
	for want, msgs := range [][]sdk.Msg{
		{
			banktypes.NewMsgSend(owner.raw, server.raw, sdk.NewCoins(ucml(1))), server.withdraw(1), c.createDeal(c.offer()),
			d.open(), d.challenge(stranger, 2), d.challenge(auditor, 1), d.respond(2), deal{c, 1}.challenge(account{address: "?"}, 2),
		},
		{proposed.open(), d.challenge(owner, 2), d.challenge(auditor, 3), d.complain(d.wrongSeed(rounds))},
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

	imitation := d.respondWith(1, nil)
	imitation.Server = strings.ToUpper(imitation.Server)
	_, key := urgency(imitation)
	require.True(t, keys[key], "copies of one move have one key")

	response := d.respond(1)
	c.must(response)
	require.Zero(t, rank(response), "a repeat")
}
