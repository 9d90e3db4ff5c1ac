package keeper_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// fixtureV3 is the export of setChain by the first release of version 3.
const fixtureV3 = "testdata/genesis-v3.json"

// The deals of setChain.
const (
	setFailed = iota + 1
	setRunning
	setProposed
)

// setChain has all that version 3 adds: a set that failed on a demand and keeps
// its member, a proposed one, and a running one with an open demand and a member
// in every state.
func setChain(t testing.TB) *chain {
	t.Helper()
	c := newChain(t)
	failed := c.start(asSet)
	c.must(failed.add("kept"), failed.demand("kept", 0))
	d := c.start(asSet, func(o *types.Offer) { o.Terms.Window = 60 })
	c.must(d.add("left", "staying", "leaving", "dropped"), d.drop("left"))
	d.settle()
	c.must(d.add("new"), d.drop("leaving"))
	d.settle()
	c.must(d.add("joining"), d.drop("dropped"), d.demand("leaving", 0, 1))
	c.must(d.handOver("leaving", 0))
	c.propose(asSet, func(o *types.Offer) { o.Expiry = c.height + 20 })
	return c
}

// finishSets plays the honest parties of setChain's running set to the end, and lets the proposed one expire.
func finishSets(c *chain) {
	c.t.Helper()
	failed, d := deal{c, setFailed}, deal{c, setRunning}
	failed.requireFaults(types.FaultNoHandOver)
	failed.requireMembers("kept")
	c.must(d.handOver("leaving", 1))
	d.requireSettles(serverFee+4*memberFee+entryFee, "staying", "leaving", "dropped", "new")
	d.requireSettles(serverFee+4*memberFee+entryFee, "staying", "dropped", "new", "joining")
	d.requireSettles(serverFee+3*memberFee, "staying", "new", "joining")
	d.requireStatus(types.StatusCompleted)
	deal{c, setProposed}.requireStatus(types.StatusExpired)

	const earned, bonds = setPeriods*serverFee + 15*memberFee + 6*entryFee + 2*demandPrice, serverBond + memberBond
	c.requireGains(gains{
		owner: bonds/2 + 1 - earned - setPeriods*auditorFee, server: earned, auditor: bonds/2 + setPeriods*auditorFee, serverDeposit: -bonds,
	})
	d.requireLocked(0)
}

func TestExportAndImportOfSets(t *testing.T) {
	cases(t, map[string]string{"same chain id": chainID, "new chain id": "cumulus-test-2"}, func(t *testing.T, id string) {
		c := setChain(t)
		resumed := c.resume(id)
		c.block()
		before, after := c.export(), resumed.export()
		requireSame(t, &before, &after)
		resumed.checkInvariants()
		finishSets(resumed)
	})
}

func TestFixtureOfVersion3StillLoadsAndFinishes(t *testing.T) {
	t.Parallel()
	saveFixture(t, fixtureV3, setChain)
	c := openFixture(t, fixtureV3)
	c.requireVersion(types.Version3)
	finishSets(c)
}

func TestGenesisOfVersion3Validation(t *testing.T) {
	t.Parallel()
	type state = *types.GenesisState
	set := func(id int, edit func(*types.SetState)) func(state) {
		return func(g state) { edit(g.Deals[id-1].Deal.Set) }
	}
	member := func(name string, edit func(*types.Member)) func(state) {
		return func(g state) {
			edit(&g.Members[slices.IndexFunc(g.Members, func(m types.Member) bool { return string(m.File.Manifest) == name })])
		}
	}
	for i, broken := range []struct {
		reason string
		edit   func(state)
	}{
		{"upgrade v3", func(g state) { g.Version = 2 }},
		{"upgrade v3", func(g state) { g.Version = 0 }},
		{"exactly if it has the terms", func(g state) { g.Deals[setProposed-1].Deal.Set = nil }},
		{"exactly if it has the terms", func(g state) { g.Deals[setProposed-1].Deal.Terms.Set = nil }},
		{"ended_time", set(setFailed, func(s *types.SetState) { s.EndedTime = 0 })},
		{"ended_time", set(setRunning, func(s *types.SetState) { s.EndedTime = 1 })},
		{"missing, negative or too large", set(setRunning, func(s *types.SetState) { s.Dropped.Fee = math.Int{} })},
		{"missing, negative or too large", set(setRunning, func(s *types.SetState) { s.Current.Bond = pow2(200) })},
		{"escrow must be", set(setRunning, func(s *types.SetState) { s.EntryFees = s.EntryFees.AddRaw(1) })},
		{"escrow must be", set(setRunning, func(s *types.SetState) { s.Demands = nil })},
		{"sums over its members", set(setRunning, func(s *types.SetState) { s.Current.Members++ })},
		{"sums over its members", set(setRunning, func(s *types.SetState) { s.Leaving.Bond = math.ZeroInt() })},
		{"than have joined", set(setRunning, func(s *types.SetState) { s.Joined-- })},
		{"its quota", set(setRunning, func(s *types.SetState) { s.Demanded = 0 })},
		{"its quota", set(setRunning, func(s *types.SetState) { s.Demanded = setDemands + 1 })},
		{"the demand for chunk", set(setRunning, func(s *types.SetState) { s.Demands[0].Chunk = memberChunkCount })},
		{"the demand for chunk", set(setRunning, func(s *types.SetState) { s.Demands[0].FileID = fileID("left") })},
		{"the demand for chunk", set(setRunning, func(s *types.SetState) { s.Demands[0].Deadline++ })},
		{"than its terms allow", func(g state) { g.Deals[setRunning-1].Deal.Terms.Set.MaxMembers = 5 }},
		{"must be its own file", func(g state) { g.Members = g.Members[1:] }},
		{"must be its own file", func(g state) { g.Members[0].LastPeriod = 1 }},
		{"out of order, or has no deal", func(g state) { g.Members = append(g.Members, g.Members[0]) }},
		{"sums over its members", member("staying", func(m *types.Member) { m.Fee = m.Fee.AddRaw(1) })},
		{"sums over its members", member("dropped", func(m *types.Member) { m.LastPeriod = 0 })},
		{"too large for a set", member("staying", func(m *types.Member) { m.File.Chunks = 1 << 16 })},
		{"32 bytes each", member("staying", func(m *types.Member) { m.File.ID = nil })},
		{"listed twice", member("new", func(m *types.Member) { m.File.ID = fileID("staying") })},
		{"is out of order", member("new", func(m *types.Member) { m.Number = 1 })},
		{"periods that do not fit", member("leaving", func(m *types.Member) { m.LastPeriod-- })},
		{"periods that do not fit", member("joining", func(m *types.Member) { m.FirstPeriod++ })},
		{"periods that do not fit", member("kept", func(m *types.Member) { m.LastPeriod = 2 })},
		{"sum of its bonds", func(g state) {
			host := &g.Providers[slices.IndexFunc(g.Providers, func(p types.Provider) bool { return p.Server != nil })]
			host.Locked = math.NewInt(serverBond)
		}},
		{"record of period", func(g state) { g.Periods[0].MembersHash = nil }},
	} {
		state := fixtureState(fixtureV3)
		require.NoError(t, state.Validate())
		broken.edit(&state)
		require.ErrorIs(t, state.Validate(), types.ErrInvalidGenesis, "case %d", i)
		require.ErrorContains(t, state.Validate(), broken.reason, "case %d", i)
	}
}
