package keeper_test

import (
	"reflect"
	"testing"

	"github.com/cosmos/gogoproto/proto"
	"github.com/stretchr/testify/require"

	errorsmod "cosmossdk.io/errors"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/keeper"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// requireSound runs the hooks of the blocks from ctx's on, and requires a valid state after them.
func requireSound(t *testing.T, ctx sdk.Context, k keeper.Keeper, blocks int64) {
	t.Helper()
	for i := range blocks {
		ctx := ctx.WithBlockHeight(ctx.BlockHeight() + i)
		require.NoError(t, k.BeginBlock(ctx))
		require.NoError(t, k.EndBlock(ctx))
	}
	state, err := k.ExportGenesis(ctx)
	require.NoError(t, err)
	require.NoError(t, state.Validate())
}

// No genesis that is accepted may halt the chain later.
func FuzzGenesis(f *testing.F) {
	for _, state := range []types.GenesisState{*types.DefaultGenesis(), newGenesis(withDeals(1, nil)).audit, fixtureState(fixture), fixtureState(fixtureV2), fixtureState(fixtureV3)} {
		f.Add(sure(state.Marshal()))
	}
	c := openChain(f, chainID)
	g := newGenesis(func(g *genesis) { g.shortfall = -funds })
	require.NoError(f, c.init(g.appState(c, g.audit), g.height, g.blockGas))
	blank := c.app.NewContext(false)

	f.Fuzz(func(t *testing.T, encoded []byte) {
		var state types.GenesisState
		if state.Unmarshal(encoded) != nil {
			return
		}
		ctx, _ := blank.WithBlockHeight(1).CacheContext()
		if n := len(state.Beacons); n > 0 {
			ctx = ctx.WithBlockHeight(min(state.Beacons[n-1].Height+1, 1<<62))
		}
		if c.app.AuditKeeper.InitGenesis(ctx, state) == nil {
			requireSound(t, ctx, c.app.AuditKeeper, 140)
		}
	})
}

// Any message is refused for a named reason, or leaves a sound state.
func FuzzMessages(f *testing.F) {
	c := busyChain(f)
	d, challenged := deal{c, dealMidPeriod}, deal{c, dealDismissed}
	endable := c.propose(withNotice(5, 1), func(o *types.Offer) { o.Expiry += 20 })
	set := c.start(asSet)
	c.must(set.add("a"), set.demand("a", 0))
	d.due(16)
	valid := []sdk.Msg{
		stranger.registerServer(), stranger.registerAuditor(), server.deposit(1), server.withdraw(1), c.createDeal(c.offer()),
		deal{c, dealProposed}.open(), d.close(), d.object(1, d.badProof(1)), challenged.respond(2), d.complain(d.wrongSeed(1)),
		&types.MsgUpdateParams{Authority: governance.String(), Params: types.DefaultParams()},
		endable.end(), server.retire(types.PartyServer, false), c.createDeal(c.offer(withNotice(5, 2))),
		c.createDeal(c.offer(asSet)), set.add("b", "c"), set.drop("a"), set.demand("a", 1, 2), set.handOver("a", 0),
	}
	k := c.app.AuditKeeper
	deliver := func(msg sdk.Msg) (sdk.Context, error) {
		ctx := c.ctx().WithBlockHeight(c.height + 1).WithHeaderHash(blockHash(c.height + 1))
		check(k.BeginBlock(ctx))
		k.Urgency(c.ctx(), msg)
		_, err := c.app.MsgServiceRouter().Handler(msg)(ctx, msg)
		return ctx, err
	}
	for kind, msg := range valid {
		require.NoError(f, errOf(deliver(msg)))
		f.Add(uint8(kind), sure(proto.Marshal(msg)))
		f.Add(uint8(kind), []byte{})
	}

	f.Fuzz(func(t *testing.T, kind uint8, encoded []byte) {
		msg := reflect.New(reflect.TypeOf(valid[int(kind)%len(valid)]).Elem()).Interface().(sdk.Msg)
		if proto.Unmarshal(encoded, msg) != nil {
			return
		}
		ctx, err := deliver(msg)
		if err == nil {
			requireSound(t, ctx, k, 1)
			return
		}
		codespace, _, _ := errorsmod.ABCIInfo(err, false)
		require.NotEqual(t, errorsmod.UndefinedCodespace, codespace, err)
	})
}
