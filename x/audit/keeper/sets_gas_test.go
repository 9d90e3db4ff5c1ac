package keeper_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cosmos/cosmos-sdk/runtime"
	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/x/feegrant"

	"github.com/cumulusnet/cumulus/x/audit/keeper"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// paid is the envelope of a real transaction, which pays a fee.
var paid = envelope{gas: plain.gas, fee: 1000, mode: plain.mode}

func (c *chain) gasOf(msg sdk.Msg) uint64 {
	c.t.Helper()
	return c.block(c.sign(paid, msg))[0].ok().gas()
}

// closingGas settles the running period as early as possible.
func (d deal) closingGas() uint64 {
	d.t.Helper()
	d.due(d.state().Terms.Rounds)
	return d.gasOf(d.close())
}

// setOf starts a default set in its first period. Its other members are joining.
func setOf(t testing.TB, members int, spacing uint64, edits ...func(*types.Offer)) deal {
	t.Helper()
	return deal{bulkChain(t, newGenesis(withDeals(1, nil, append([]func(*types.Offer){defaultSet}, edits...)...), withMembers(members-1, spacing))), 1}
}

// A set in which files have come and gone for long can have each member on a page of its own.
func TestDefaultCloseOfAFullSetIsCheap(t *testing.T) {
	cases(t, map[string]uint64{"full pages": 1, "one member a page": pageMembers}, func(t *testing.T, spacing uint64) {
		d := setOf(t, types.MaxMembers, spacing)
		d.settle()
		require.Len(t, d.roster().Sampled, types.MaxMembers)
		used := d.closingGas()
		t.Log(used, "gas")
		require.LessOrEqual(t, used, uint64(850_000))
	})
}

// withManifest gives a file the manifest of the figures for adding one. Each byte of it costs 40 gas.
func withManifest(o *types.MemberOffer) { o.File.Manifest = make([]byte, 128) }

// The price depends on how full the last page is, so each set takes a whole page of
// files. It is that of a whole transaction, without the bank's gas for taking a fee.
func TestAddingAFileCostsTheSameInAnySet(t *testing.T) {
	t.Parallel()
	adding := func(members int) (least, most uint64) {
		d := setOf(t, members, 1)
		d.must(d.add("first")) // An account's first transaction also stores its key.
		least = plain.gas
		for name := range pageMembers {
			used := d.must(d.addOffers(d.memberOffer(-name, withManifest))).gas()
			least, most = min(least, used), max(most, used)
		}
		t.Logf("%d to %d gas with %d members", least, most, members)
		return least, most
	}
	least, _ := adding(10)
	_, most := adding(1000)
	require.LessOrEqual(t, most, uint64(120_000))
	require.LessOrEqual(t, most, least*3/2)
}

func TestSettlingCostsTheSameWhenAThousandMembersJoinOrLeave(t *testing.T) {
	t.Parallel()
	d := setOf(t, 1001, 1)
	d.must(auditor.deposit(1)) // An account's first transaction also stores its key.
	joining := d.closingGas()
	d.must(d.drop(numbered(1, 1001)...))
	steadyFull := d.closingGas()
	leaving := d.closingGas()
	steadyEmpty := d.closingGas()
	d.requireMembers()
	t.Logf("join %d, stay %d, leave %d, none %d", joining, steadyFull, leaving, steadyEmpty)
	// Each is compared with a close that samples the same members, and then with the other.
	require.InEpsilon(t, steadyEmpty, joining, 0.03)
	require.InEpsilon(t, steadyFull, leaving, 0.03)
	require.InEpsilon(t, steadyFull, joining, 0.2)
}

// hookGas is the gas that the store would charge for the next block's hooks.
func (c *chain) hookGas() uint64 {
	c.t.Helper()
	store := meteredStore{runtime.NewKVStoreService(c.storeKey()), storetypes.NewInfiniteGasMeter()}
	k := keeper.NewKeeper(c.app.Codec, store, c.app.AccountKeeper, c.app.BankKeeper, governance.String())
	ctx := c.ctx().WithBlockHeight(c.height + 1)
	require.NoError(c.t, k.BeginBlock(ctx))
	require.NoError(c.t, k.EndBlock(ctx))
	return store.meter.GasConsumed()
}

// BenchmarkSetHooks has the time that this takes, for a million members.
func TestHooksDoTheSameWorkForAnyNumberOfMembers(t *testing.T) {
	t.Parallel()
	work := func(sets, members int) uint64 {
		return bulkChain(t, newGenesis(keeping(5), withDeals(sets, nil, defaultSet), withMembers(members-1, 1))).hookGas()
	}
	few := work(1, 100)
	require.Positive(t, few)
	require.Equal(t, few, work(4, 1000))
}

// Owner and server fill a set after the auditor has opened it. Each transaction is then
// as dear as it can be: one member a page, a whole quota of open demands, the largest
// chunks, path, manifest and amounts, under authz and with a fee grant. The limits
// that the terms gave at the start must still hold.
func TestAttackFillASetAfterItIsOpened(t *testing.T) {
	t.Parallel()
	const sets = 3
	large := func(o *types.Offer) {
		o.File.Sectors, o.File.Chunks, o.File.Manifest = 4096, types.MaxMemberChunks, make([]byte, types.MaxManifestSize)
		terms := &o.Terms
		terms.Periods, terms.Samples, terms.Carry, terms.Set.MaxDemands, terms.Set.DemandPrice = 2, 2, 0, types.MaxDemands, pow2(124)
		terms.ServerFee, terms.AuditorFee, terms.ServerBond, terms.AuditorBond = pow2(124), pow2(123), pow2(124), pow2(124)
	}
	c := bulkChain(t, newGenesis(withDeals(sets, nil, defaultSet, large), withMembers(types.MaxMembers-1, pageMembers), func(g *genesis) {
		g.funds, g.blockGas, g.audit.Providers[1].Deposit = pow2(200), -1, pow2(127)
	}))
	c.delegated(server, &types.MsgHandOver{})
	c.delegated(server, &types.MsgRespond{})
	c.delegated(auditor, &types.MsgCloseChannel{})
	allowance := &feegrant.BasicAllowance{SpendLimit: sdk.NewCoins(ucml(funds)), Expiration: new(blockTime(0).Add(time.Hour))}
	c.must(sure(feegrant.NewMsgGrantAllowance(allowance, validator.raw, stranger.raw)))
	own := deal{c, 1}.state().File
	gas := types.GasOf(deal{c, 1}.state().Terms, own)
	within := func(bound uint64, msg sdk.Msg) {
		t.Helper()
		tx := c.sign(envelope{gas: bound, fee: 1000, granter: validator.raw, mode: plain.mode}, byStranger(msg))
		t.Logf("%T: %d of %d", msg, c.block(tx)[0].ok().gas(), bound)
		require.LessOrEqual(t, uint64(len(tx)), gas.HandOverBytes())
	}
	demand := func(d deal, chunks uint64) {
		msg := &types.MsgDemand{Owner: owner.address, DealID: d.id, FileID: own.ID}
		for chunk := range chunks {
			msg.Chunks = append(msg.Chunks, chunk)
		}
		c.block(c.sign(envelope{gas: 1 << 40, mode: plain.mode}, msg))[0].ok()
	}
	for id := range uint64(sets) {
		deal{c, id + 1}.settle()
	}
	last := deal{c, sets}.state().Terms.Rounds
	deal{c, sets}.due(last)

	d := deal{c, 1} // A close and a hand-over beside a whole quota of demands, and a failure that refunds them.
	demand(d, types.MaxDemands)
	c.together(d.challenge(owner, 1), d.challenge(owner, 2), d.challenge(auditor, 3), d.challenge(auditor, 4))
	within(gas.HandOver(), d.handOverOf(own, 0))
	within(gas.Dearest(), d.close())
	within(gas.Dearest(), d.respondWith(1, d.badProof(1)))
	d.requireStatus(types.StatusFailed)

	d = deal{c, 2} // A hand-over that ends the deal.
	demand(d, 1)
	c.must(d.close())
	within(gas.HandOver(), d.handOverOf(own, 0))
	d.requireStatus(types.StatusCompleted)

	d = deal{c, 3} // A close that ends it.
	within(gas.Dearest(), d.close())
	d.requireStatus(types.StatusCompleted)
}

// Each bad message gets its own error with a gas limit that leaves nothing for a signature or a hash.
func TestBadInputIsRejectedBeforeAnyDearWork(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(asSet, func(o *types.Offer) { o.File.Sectors, o.Terms.Set.MaxMembers, o.Terms.Window = 4096, 4, 100 })
	used := d.add("a")
	d.must(used, d.demand("a", 0))
	gas := types.GasOf(d.state().Terms, d.state().File)
	// run counts the message's own gas, without the transaction's.
	run := func(limit uint64, msg sdk.Msg) (err error) {
		defer func() {
			if refusal := recover(); refusal != nil {
				require.IsType(t, storetypes.ErrorOutOfGas{}, refusal)
				err = sdkerrors.ErrOutOfGas
			}
		}()
		_, err = d.app.MsgServiceRouter().Handler(msg)(d.ctx().WithBlockHeight(d.height+1).WithGasMeter(storetypes.NewGasMeter(limit)), msg)
		return err
	}
	handOver := func(edit func(*types.MsgHandOver)) sdk.Msg {
		msg := d.handOver("a", 0)
		edit(msg)
		return msg
	}
	tooLarge := d.memberOffer("c", func(o *types.MemberOffer) { o.File.Chunks = types.MaxMemberChunks + 1 })
	usedLast := d.add("b")
	usedLast.Receipts = append(usedLast.Receipts, used.Receipts...)

	const lookups = types.SignatureGas - 1
	require.Greater(t, gas.CheckChunk(), uint64(lookups))
	for name, bad := range map[string]struct {
		want error
		msg  sdk.Msg
	}{
		"a member too many":              {types.ErrSetFull, d.add("b", "c", "d")},
		"a member too large":             {types.ErrMemberTooLarge, d.addOffers(d.memberOffer("b"), tooLarge)},
		"a used signature":               {types.ErrReceiptUsed, usedLast},
		"a demand out of range":          {types.ErrChunkOutOfRange, d.demand("a", 1, memberChunkCount)},
		"a hand-over out of range":       {types.ErrChunkOutOfRange, handOver(func(m *types.MsgHandOver) { m.Chunk = memberChunkCount })},
		"a path of the wrong length":     {types.ErrWrongPath, handOver(func(m *types.MsgHandOver) { m.Path = m.Path[1:] })},
		"a valid file needs more":        {sdkerrors.ErrOutOfGas, d.add("b")},
		"a valid demand needs more":      {sdkerrors.ErrOutOfGas, d.demand("a", 1)},
		"a chunk is paid before hashing": {sdkerrors.ErrOutOfGas, handOver(func(m *types.MsgHandOver) { m.Path[0] = digest() })},
	} {
		require.ErrorIs(t, run(lookups, bad.msg), bad.want, name)
	}
	// Only hashing shows that a path of the right length is wrong. Nothing is written before that.
	require.ErrorIs(t, run(lookups+gas.CheckChunk(), handOver(func(m *types.MsgHandOver) { m.Path[0] = digest() })), types.ErrWrongPath)
	require.ErrorIs(t, run(lookups+gas.CheckChunk(), d.handOver("a", 0)), sdkerrors.ErrOutOfGas)
}

func TestDefaultDemandPriceRepaysTheAnswerAndLittleMore(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(defaultSet, func(o *types.Offer) { o.File.Sectors = 4096 })
	d.must(d.add("a"), d.demand("a", 0))
	used, price := d.gasOf(d.handOver("a", 0)), types.GasOf(d.state().Terms, d.state().File).DemandPrice(math.LegacyOneDec()).Uint64()
	t.Logf("%d gas, and a price of %d", used, price)
	require.Greater(t, price, used)
	require.Less(t, price, 2*used)
}
