package keeper_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// fixtureV2 is the export of leavingChain by the first release of version 2.
const fixtureV2 = "testdata/genesis-v2.json"

// The deals of leavingChain.
const (
	dealEnded = iota + 1
	dealEndable
)

// leavingChain has all that version 2 adds: a deal under notice whose first
// period is pruned, a succinct one that can still be ended, and a retired server.
func leavingChain(t testing.TB) *chain {
	t.Helper()
	c := newChain(t, version2, keeping(5))
	ended := c.start(withNotice(9, 1))
	ended.settle()
	ended.settle()
	c.propose(withNotice(5, 1), func(o *types.Offer) { o.Terms.Suite, o.Expiry = types.SuiteBLS12381Succinct, c.height+100 })
	c.together(ended.end(), server.retire(types.PartyServer, false))
	return c
}

func TestFixtureOfVersion2StillLoadsAndFinishes(t *testing.T) {
	t.Parallel()
	saveFixture(t, fixtureV2, leavingChain)
	c := openFixture(t, fixtureV2)
	c.requireVersion(types.Version2)
	require.Equal(t, []uint32{2}, deal{c, dealEnded}.recorded())
	finishLeaving(c)
}

// finishLeaving plays the honest parties of leavingChain's deals to the end.
func finishLeaving(c *chain) {
	c.t.Helper()
	c.refuse(types.ErrRetired, c.createDeal(c.offer()))
	ended, endable := deal{c, dealEnded}, deal{c, dealEndable}
	ended.settle()
	ended.settle()
	endable.requireEnds(1, 4*periodFees)
	c.must(endable.open())
	endable.settle()
	c.requireGains(gains{owner: -5 * periodFees, server: 5 * serverFee, auditor: 5 * auditorFee})
	require.True(c.t, c.provider(server).Locked.IsZero())
}

func TestGenesisOfVersion2Validation(t *testing.T) {
	t.Parallel()
	type state = *types.GenesisState
	// A program of version 1 that starts from DefaultParams names no version.
	require.Equal(t, types.Version2, types.GenesisState{Params: types.DefaultParams()}.StateVersion())
	require.Equal(t, types.Version1, fixtureState(fixture).StateVersion())

	for i, broken := range []struct {
		path, reason string
		edit         func(state)
	}{
		{fixtureV2, "newer binary", func(g state) { g.Version = 4 }},
		{fixtureV2, "upgrade v2", func(g state) { g.Version = 1 }},
		{fixture, "upgrade v2", func(g state) { g.Deals[0].Deal.Terms.Notice = 1 }},
		{fixture, "upgrade v2", func(g state) { g.Providers[0].AuditorRetired = true }},
		{fixture, "cannot have made", func(g state) { g.Deals[dealMidPeriod-1].Deal.LastPeriod = 1 }},
		{fixtureV2, "cannot have made", func(g state) { g.Deals[0].Deal.LastPeriod = 5 }},
		{fixtureV2, "does not fit status", func(g state) { g.Deals[0].Deal.LastPeriod = 2 }},
		{fixtureV2, "escrow must be", func(g state) { g.Deals[0].Deal.LastPeriod = 0 }},
		{fixtureV2, "has not registered", func(g state) { g.Providers[0].ServerRetired, g.Providers[0].AuditorRetired = true, true }},
		{fixtureV2, "record of period", func(g state) { g.Periods[0].Number = 1 }},
		{fixtureV2, "has not ended", func(g state) { g.Periods[0].Number = 0 }},
		{fixtureV2, "has not ended", func(g state) { g.Periods = slices.Repeat(g.Periods, 2) }},
	} {
		state := fixtureState(broken.path)
		require.NoError(t, state.Validate())
		broken.edit(&state)
		require.ErrorIs(t, state.Validate(), types.ErrInvalidGenesis, "case %d", i)
		require.ErrorContains(t, state.Validate(), broken.reason, "case %d", i)
	}
}

func TestGenesisOfVersion1CanStartAtVersion2(t *testing.T) {
	t.Parallel()
	c := startChain(t, newGenesis(version1, withDeals(1, nil), func(g *genesis) { g.audit.Version = types.Version2 }))
	c.block()
	c.requireVersion(types.Version2)
	c.must(server.retire(types.PartyServer, false))
	deal{c, 1}.settle()
}
