package keeper_test

import (
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/stretchr/testify/require"

	errorsmod "cosmossdk.io/errors"

	sdk "github.com/cosmos/cosmos-sdk/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	upgradetypes "github.com/cosmos/cosmos-sdk/x/upgrade/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// requireVersion asks both the module and x/upgrade.
func (c *chain) requireVersion(want uint64) {
	c.t.Helper()
	require.Equal(c.t, want, sure(c.query.Params(c.t.Context(), &types.QueryParamsRequest{})).Version)
	recorded := sure(upgradetypes.NewQueryClient(c).ModuleVersions(c.t.Context(), &upgradetypes.QueryModuleVersionsRequest{ModuleName: types.ModuleName}))
	require.Equal(c.t, want, recorded.ModuleVersions[0].Version)
}

// schedule passes the proposal v2, and runs the blocks before the plan's height.
func (c *chain) schedule() {
	c.t.Helper()
	plan := upgradetypes.Plan{Name: types.UpgradeV2, Height: c.height + votingBlocks + 3}
	c.govern(&upgradetypes.MsgSoftwareUpgrade{Authority: governance.String(), Plan: plan})
	c.at(plan.Height)
}

func (c *chain) upgrade() {
	c.t.Helper()
	c.schedule()
	c.block()
	applied := sure(upgradetypes.NewQueryClient(c).AppliedPlan(c.t.Context(), &upgradetypes.QueryAppliedPlanRequest{Name: types.UpgradeV2}))
	require.Equal(c.t, c.height, applied.Height)
	c.requireVersion(types.Version2)
}

func TestUpgradeChangesNoDeal(t *testing.T) {
	t.Parallel()
	c := openFixture(t, fixture)
	c.requireVersion(types.Version1)
	want := c.export()
	c.upgrade()

	got := c.export()
	want.Version, want.Params.Suites, want.Beacons = types.Version2, append(want.Params.Suites, types.SuiteBLS12381Succinct), got.Beacons
	requireSame(t, &want, &got)
	c.checkInvariants()
	c.restart()
	finish(c)
}

func TestUpgradeLeavesNewDealsStopped(t *testing.T) {
	t.Parallel()
	c := newChain(t, version1, func(g *genesis) { g.audit.Params.Suites = nil })
	c.upgrade()
	require.Empty(t, c.params().Suites)
}

func TestUpgradeOfANewChainChangesNothing(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.requireVersion(types.Version2)
	before := c.params()
	c.upgrade()
	require.Equal(t, before, c.params())
}

func TestVersion1RefusesWhatIsNewByTheUpgradesName(t *testing.T) {
	t.Parallel()
	c := newChain(t, version1).resume(chainID)
	d := c.propose(func(o *types.Offer) { o.Expiry += 100 })
	proposal := func(edit func(*types.Params)) sdk.Msg {
		update := &types.MsgUpdateParams{Authority: governance.String(), Params: c.params()}
		edit(&update.Params)
		return sure(govv1.NewMsgSubmitProposal([]sdk.Msg{update}, govv1.DefaultParams().MinDeposit, stranger.address, "", "title", "summary", false))
	}
	succinct, signedNotice := c.createDeal(c.offer()), c.createDeal(c.offer())
	succinct.Receipt.Offer.Terms.Suite, signedNotice.Receipt.NoticeSignature = types.SuiteBLS12381Succinct, digest()
	direct := []sdk.Msg{
		server.registerAs(types.PartyServer, allFeatures...), auditor.registerAs(types.PartyAuditor, allFeatures...),
		server.retire(types.PartyServer, false), d.end(), c.createDeal(c.offer(withNotice(3, 1))), succinct, signedNotice,
	}
	for _, msg := range append(direct[:len(direct):len(direct)], byStranger(d.end()),
		proposal(func(p *types.Params) { p.HistoryBlocks = 1 }),
		proposal(func(p *types.Params) { p.Suites = append(p.Suites, types.SuiteBLS12381Succinct) }),
	) {
		checked := sure(c.app.CheckTx(&abci.RequestCheckTx{Tx: c.sign(plain, msg)}))
		clear(c.unsent)
		require.ErrorIs(t, errorsmod.ABCIError(checked.Codespace, checked.Code, checked.Log), types.ErrNotUpgraded, "%T", msg)
		require.Contains(t, checked.Log, "upgrade v2")
	}
	// A proposer that skips the mempool gets no further.
	for _, msg := range direct {
		require.ErrorContains(t, c.send(msg).err(), "upgrade v2", "%T", msg)
	}
	params := c.params()
	for _, edit := range []func(*types.Params){keepOneBlock, func(p *types.Params) { p.Suites = []types.Suite{types.SuiteBLS12381Succinct} }} {
		c.govern(sure(proposal(edit).(*govv1.MsgSubmitProposal).GetMsgs())[0])
		require.Equal(t, params, c.params())
	}

	c.upgrade()
	c.refuse(types.ErrUnsupported, c.createDeal(c.offer(withNotice(3, 1))))
	c.together(direct[0], direct[1])
	c.start(withNotice(3, 1)).requireEnds(2, periodFees)
}

func keepOneBlock(p *types.Params) { p.HistoryBlocks = 1 }
