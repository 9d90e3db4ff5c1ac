package keeper_test

import (
	"encoding/json"
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// fixture is the export of busyChain by the first release. Every later release
// must load it, so a new format gets a new file beside it.
const fixture = "testdata/genesis-v1.json"

var writeFixture = flag.Bool("write-fixture", false, "write the newest fixture if it is missing")

// The deals of busyChain.
const (
	dealCompleted = iota + 1
	dealFailed
	dealExpired
	dealMidPeriod
	dealClosedAndChallenged
	dealDismissed
	dealProposed
)

// busyChain has a deal in every state.
func busyChain(t testing.TB) *chain {
	t.Helper()
	c := newChain(t)
	terms := func(periods, rounds uint32) func(*types.Offer) {
		return func(o *types.Offer) {
			o.Terms.Periods, o.Terms.Rounds, o.Terms.Interval, o.Terms.Window, o.Expiry = periods, rounds, 1, 60, c.height+60
		}
	}
	c.start(terms(1, 2)).settle()
	failed := c.start(terms(2, 2))
	c.must(failed.complain(failed.round(1)))
	c.propose(func(o *types.Offer) { o.Expiry = c.height + 1 })

	c.start(terms(2, 16)).settle()
	closed, dismissed := c.start(terms(2, 3), schemes()["type-a/private"]), c.start(terms(1, 2), schemes()["bls12-381/plain"])
	c.together(closed.challenge(owner, 1), closed.challenge(auditor, 2), closed.close(), closed.respond(2))
	dismissed.dismiss()
	c.propose(terms(1, 2))
	return c
}

// finish plays the honest parties of busyChain's deals to the end.
func finish(c *chain) {
	c.t.Helper()
	mid, closed, dismissed, proposed := deal{c, dealMidPeriod}, deal{c, dealClosedAndChallenged}, deal{c, dealDismissed}, deal{c, dealProposed}
	require.Less(c.t, c.height, mid.state().LastRoundHeight())
	c.together(closed.respond(1), dismissed.respond(2), proposed.open())
	for _, d := range []deal{proposed, closed, mid, c.start(func(o *types.Offer) { o.Terms.Periods, o.Terms.Rounds = 1, 1 })} {
		d.settle()
		d.requireStatus(types.StatusCompleted)
	}
	c.requireGains(gains{
		owner: -8*serverFee - 7*auditorFee + 376 + 26, server: 8*serverFee + 25, auditor: 7*auditorFee + 375,
		serverDeposit: -serverBond, auditorDeposit: -auditorBond,
	})
}

func TestExportAndImport(t *testing.T) {
	cases(t, map[string]string{"same chain id": chainID, "new chain id": "cumulus-test-2"}, func(t *testing.T, id string) {
		c := busyChain(t)
		resumed := c.resume(id)
		c.block()
		before, after := c.export(), resumed.export()
		requireSame(t, &before, &after)
		require.NotEmpty(t, deal{c, dealClosedAndChallenged}.state().Challenges[0].Prepared)
		require.Empty(t, deal{resumed, dealClosedAndChallenged}.state().Challenges[0].Prepared)
		finish(c)
		finish(resumed)
	})
}

func TestFixtureStillLoadsAndFinishes(t *testing.T) {
	t.Parallel()
	finish(openFixture(t, fixture))
}

// saveFixture exports a chain to a file that is missing, if -write-fixture says so.
func saveFixture(t *testing.T, path string, build func(testing.TB) *chain) {
	t.Helper()
	if _, err := os.Stat(path); err != nil && *writeFixture {
		exported := sure(build(t).app.Export(0))
		check((&genutiltypes.AppGenesis{
			AppName: "cumulusd", ChainID: chainID, GenesisTime: blockTime(0), InitialHeight: exported.Height, AppState: exported.AppState,
			Consensus: &genutiltypes.ConsensusGenesis{Validators: exported.Validators, Params: new(cmttypes.ConsensusParamsFromProto(exported.ConsensusParams))},
		}).SaveAs(path))
	}
}

// openFixture starts a chain from a genesis file, and runs one block.
func openFixture(t *testing.T, path string) *chain {
	t.Helper()
	document, err := genutiltypes.AppGenesisFromFile(path)
	require.NoError(t, err)
	c := openChain(t, document.ChainID)
	require.NoError(t, c.init(document.AppState, document.InitialHeight, document.Consensus.Params.Block.MaxGas))
	c.block()
	return c
}

// fixtureState is the module's part of a fixture.
func fixtureState(path string) (state types.GenesisState) {
	var modules map[string]json.RawMessage
	check(json.Unmarshal(sure(genutiltypes.AppGenesisFromFile(path)).AppState, &modules))
	check(codec.NewProtoCodec(codectypes.NewInterfaceRegistry()).UnmarshalJSON(modules[types.ModuleName], &state))
	return state
}

func TestGenesisMustFitTheChain(t *testing.T) {
	type misfit struct {
		want error
		edit func(*genesis)
	}
	cases(t, map[string]misfit{
		"it fits":          {nil, func(*genesis) {}},
		"a height skipped": {types.ErrInvalidGenesis, func(g *genesis) { g.height++ }},
		"from height 1":    {types.ErrInvalidGenesis, func(g *genesis) { g.height = 1 }},
		"a coin short":     {types.ErrInvalidGenesis, func(g *genesis) { g.shortfall = 1 }},
		"inconsistent":     {types.ErrInvalidGenesis, func(g *genesis) { g.audit.Beacons = nil }},
		"upper-case owner": {types.ErrInvalidAddress, func(g *genesis) { g.audit.Deals[0].Deal.Owner = strings.ToUpper(owner.address) }},
		"a provider twice, by its two spellings": {types.ErrInvalidAddress, func(g *genesis) {
			twin := g.audit.Providers[0]
			twin.Address, twin.Locked = strings.ToUpper(twin.Address), twin.Locked.Sub(twin.Locked)
			g.audit.Providers = append(g.audit.Providers, twin)
		}},
	}, func(t *testing.T, m misfit) {
		g, c := newGenesis(withDeals(1, nil), m.edit), openChain(t, chainID)
		require.ErrorIs(t, c.init(g.appState(c, g.audit), g.height, g.blockGas), m.want)
	})
}

func TestGenesisValidation(t *testing.T) {
	t.Parallel()
	type state = *types.GenesisState
	of := func(id int, edit func(*types.Deal)) func(state) {
		return func(g state) { edit(&g.Deals[id-1].Deal) }
	}
	valid := fixtureState(fixture)
	require.NoError(t, valid.Validate())
	require.NoError(t, types.DefaultGenesis().Validate())
	for i, broken := range []struct {
		reason string
		edit   func(state)
	}{
		{"consecutive heights", func(g state) { g.Beacons = slices.Delete(g.Beacons, 1, 2) }},
		{"32 bytes each", func(g state) { g.Beacons[0].Value = nil }},
		{"beacons of its period", func(g state) { g.Beacons = g.Beacons[1:] }},
		{"beacons of its period", func(g state) { g.Beacons = g.Beacons[:len(g.Beacons)-2] }},
		{"count up", func(g state) { g.Deals = g.Deals[1:] }},
		{"used twice", func(g state) { g.Deals[1].Deal.ReceiptHash = g.Deals[0].Deal.ReceiptHash }},
		{"public key", func(g state) { g.Deals[0].PublicKey = nil }},
		{"at least 1", of(dealMidPeriod, func(d *types.Deal) { d.Terms.Interval = 0 })},
		{"unknown status", of(dealExpired, func(d *types.Deal) { d.Status = 0 })},
		{"does not fit status", of(dealMidPeriod, func(d *types.Deal) { d.Period++ })},
		{"does not fit status", of(dealCompleted, func(d *types.Deal) { d.Terms.Periods++ })},
		{"escrow must be", of(dealProposed, func(d *types.Deal) { d.Escrow = d.Escrow.SubRaw(1) })},
		{"payouts given", of(dealMidPeriod, func(d *types.Deal) { d.Paid.Server = pow2(255) })},
		{"channel key", of(dealProposed, func(d *types.Deal) { d.ServerKey = nil })},
		{"channel key", of(dealMidPeriod, func(d *types.Deal) { d.AuditorKey = nil })},
		{"rulings", of(dealFailed, func(d *types.Deal) { d.Rulings = nil })},
		{"rulings", of(dealDismissed, func(d *types.Deal) { d.Rulings[0].Address = d.Server })},
		{"fit its terms", of(dealDismissed, func(d *types.Deal) { d.Challenges[0].Deadline++ })},
		{"fit its terms", of(dealClosedAndChallenged, func(d *types.Deal) { d.Challenges[1].Round = 1 })},
		{"disagree", of(dealClosedAndChallenged, func(d *types.Deal) { d.Challenges = nil })},
		{"disagree", of(dealDismissed, func(d *types.Deal) { d.ClosedHeight = 1 })},
		{"listed twice", func(g state) { g.Providers = append(g.Providers, g.Providers[0]) }},
		{"no provider", func(g state) { g.Providers = g.Providers[1:] }},
		{"sum of its bonds", func(g state) { g.Providers[0].Locked = g.Providers[0].Locked.AddRaw(1) }},
		{"0 to the deposit", func(g state) { g.Providers[0].Deposit = g.Providers[0].Locked.SubRaw(1) }},
		{"0 to the deposit", func(g state) { g.Providers[0].Deposit = pow2(255) }},
		{"channel key", func(g state) { g.Providers[0].Auditor = &types.AuditorInfo{} }},
		{"record of period", func(g state) { g.Periods = g.Periods[1:] }},
		{"record of period", func(g state) { g.Periods[0].Seeds = g.Periods[0].Seeds[1:] }},
		{"has not ended", func(g state) { g.Periods = append(g.Periods, g.Periods[0]) }},
	} {
		var state types.GenesisState
		check(state.Unmarshal(sure(valid.Marshal())))
		broken.edit(&state)
		require.ErrorIs(t, state.Validate(), types.ErrInvalidGenesis, "case %d", i)
		require.ErrorContains(t, state.Validate(), broken.reason, "case %d", i)
	}
}
