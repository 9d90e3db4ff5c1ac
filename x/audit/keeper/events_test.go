package keeper_test

import (
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/gogoproto/proto"
	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestProviderEvents(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	requireEvents(t, c.must(stranger.registerServer(), stranger.registerAuditor(), stranger.deposit(9), stranger.withdraw(4)).Events,
		&types.EventRegistered{Address: stranger.address, Role: types.PartyServer},
		&types.EventRegistered{Address: stranger.address, Role: types.PartyAuditor},
		&types.EventDeposited{Address: stranger.address, Amount: math.NewInt(9)},
		&types.EventWithdrawn{Address: stranger.address, Amount: math.NewInt(4)})
}

func TestDealEvents(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	d := deal{c, 1}
	expect := func(events []abci.Event, want ...proto.Message) {
		t.Helper()
		requireEvents(t, events, want...)
		require.True(t, slices.ContainsFunc(events, func(e abci.Event) bool {
			return e.Type == "audit" && e.Attributes[0].Key == "deal_id" && e.Attributes[0].Value == "1"
		}), "audit.deal_id=1 must find every step")
	}
	expect(c.must(c.createDeal(c.offer())).Events,
		&types.EventDealCreated{DealID: 1, Owner: owner.address, Server: server.address, Auditor: auditor.address, Escrow: math.NewInt(fees)})
	expect(c.must(d.open()).Events, &types.EventChannelOpened{DealID: 1})

	last := d.due(rounds)
	expect(c.must(d.challenge(owner, 2)).Events,
		&types.EventChallengeOpened{DealID: 1, Period: 1, Round: 2, Challenger: types.PartyOwner, Deadline: last + window})
	expect(c.must(d.close()).Events, &types.EventChannelClosed{DealID: 1, Period: 1})
	expect(c.must(d.respond(2)).Events,
		&types.EventChallengeAnswered{DealID: 1, Period: 1, Round: 2},
		&types.EventPeriodSettled{DealID: 1, Period: 1, Payout: payout(0, serverFee, auditorFee)})

	c.through(d.state().CloseDeadline())
	expect(c.hookEvents,
		&types.EventRuling{DealID: 1, Ruling: d.state().Rulings[0]},
		&types.EventChallengeOpened{DealID: 1, Period: 2, Round: rounds, Challenger: types.PartyChain, Deadline: c.height + window})
	expect(c.must(d.respond(rounds)).Events,
		&types.EventChallengeAnswered{DealID: 1, Period: 2, Round: rounds},
		&types.EventChannelClosed{DealID: 1, Period: 2},
		&types.EventPeriodSettled{DealID: 1, Period: 2, Payout: payout(0, serverFee, 0)},
		&types.EventDealEnded{DealID: 1, Status: types.StatusCompleted, Paid: payout(auditorFee+26, 2*serverFee+25, auditorFee)})

	unopened := c.propose()
	c.through(unopened.state().Expiry)
	requireEvents(t, c.hookEvents, &types.EventDealEnded{DealID: 2, Status: types.StatusExpired, Paid: payout(fees, 0, 0)})
}
