package keeper_test

import (
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/stretchr/testify/require"

	errorsmod "cosmossdk.io/errors"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/cosmos/cosmos-sdk/x/authz"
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

// apply passes the proposal of a software upgrade, and runs the blocks through the plan's height.
func (c *chain) apply(name string) {
	c.t.Helper()
	plan := upgradetypes.Plan{Name: name, Height: c.height + votingBlocks + 3}
	c.govern(&upgradetypes.MsgSoftwareUpgrade{Authority: governance.String(), Plan: plan})
	c.through(plan.Height)
	applied := sure(upgradetypes.NewQueryClient(c).AppliedPlan(c.t.Context(), &upgradetypes.QueryAppliedPlanRequest{Name: name}))
	require.Equal(c.t, c.height, applied.Height)
}

// upgrade takes a chain from version 1 to version 2.
func (c *chain) upgrade() {
	c.t.Helper()
	c.apply(types.UpgradeV2)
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
	before := c.params()
	for _, name := range []string{types.UpgradeV2, types.UpgradeV3} {
		c.apply(name)
		c.requireVersion(types.Version3)
		require.Equal(t, before, c.params())
	}
}

func TestUpgradeToVersion3ChangesNoDeal(t *testing.T) {
	type release struct {
		fixture string
		finish  func(*chain)
	}
	cases(t, map[string]release{"from version 1": {fixture, finish}, "from version 2": {fixtureV2, finishLeaving}}, func(t *testing.T, r release) {
		c := openFixture(t, r.fixture)
		want := c.export()
		c.apply(types.UpgradeV3)
		c.requireVersion(types.Version3)

		got := c.export()
		require.ElementsMatch(t, types.DefaultParams().Suites, got.Params.Suites)
		want.Version, want.Params.Suites, want.Beacons = types.Version3, got.Params.Suites, got.Beacons
		if want.Params.HistoryBlocks != 0 {
			want.Periods = nil // They have grown old during the vote.
		}
		requireSame(t, &want, &got)
		c.checkInvariants()
		c.restart()
		r.finish(c)
	})
}

// An app's decoder turns these away first. The module must refuse them in an app without one.
func TestVersion2RefusesSets(t *testing.T) {
	t.Parallel()
	c := newChain(t, version2)
	d, signedSet := c.start(func(o *types.Offer) { o.Terms.Window = 100 }), c.createDeal(c.offer())
	signedSet.Receipt.SetSignature = digest()
	for _, msg := range []sdk.Msg{
		c.createDeal(c.offer(asSet)), signedSet, &types.MsgAddFiles{Owner: owner.address, DealID: d.id}, d.drop("a"), d.demand("a", 0),
		&types.MsgHandOver{Server: server.address, DealID: d.id},
	} {
		_, err := c.app.MsgServiceRouter().Handler(msg)(c.ctx(), msg)
		require.ErrorIs(t, err, types.ErrNotUpgraded, "%T", msg)
		require.ErrorContains(t, err, "upgrade v3")
	}
	c.refuse(types.ErrInvalidProvider, server.registerAs(types.PartyServer, allFeatures...))

	c.apply(types.UpgradeV3)
	c.refuse(types.ErrUnsupported, c.createDeal(c.offer(asSet)))
	sendEverySetMessage(c, func(_ account, msg sdk.Msg) { c.must(msg) })
	d.settle()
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
	features := types.FeaturesAt(types.Version2)
	direct := []sdk.Msg{
		server.registerAs(types.PartyServer, features...), auditor.registerAs(types.PartyAuditor, features...),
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
	// A proposer that skips the mempool gets what a binary of version 1 answers.
	for _, msg := range append(slices.Clone(direct), byStranger(d.end()), proposal(keepOneBlock)) {
		var want error = sdkerrors.ErrTxDecode
		if msg == sdk.Msg(succinct) {
			want = types.ErrInvalidTerms
		}
		require.ErrorIs(t, c.send(msg).err(), want, "%T", msg)
	}
	grant := sure(authz.NewMsgGrant(sdk.MustAccAddressFromBech32(owner.address), sdk.MustAccAddressFromBech32(stranger.address),
		authz.NewGenericAuthorization(sdk.MsgTypeURL(d.end())), nil))
	require.ErrorIs(t, c.send(grant).err(), sdkerrors.ErrInvalidType)

	c.upgrade()
	require.NoError(t, c.send(grant).err())
	c.refuse(types.ErrUnsupported, c.createDeal(c.offer(withNotice(3, 1))))
	c.together(direct[0], direct[1])
	c.start(withNotice(3, 1)).requireEnds(2, periodFees)
}

// The reason is part of the state, so each is what the first release, 968f663, stores.
func TestVersion1FailsAProposalInTheReleasesWords(t *testing.T) {
	t.Parallel()
	c := newChain(t, version1)
	update := func(maxRounds uint32, suites ...types.Suite) sdk.Msg {
		params := c.params()
		params.MaxRounds, params.Suites = maxRounds, suites
		return &types.MsgUpdateParams{Authority: governance.String(), Params: params}
	}
	create := c.createDeal(c.offer())
	create.Owner, create.Receipt.Offer.Owner, create.Receipt.Offer.Terms.Suite = governance.String(), governance.String(), 3
	const unknown = "suite 3 is unknown or listed twice: invalid parameters"
	for i, test := range []struct {
		msg    sdk.Msg
		reason string
	}{
		{update(1, 1, 3), unknown},
		{update(0, 3), unknown},
		{update(1, 3, 3), unknown},
		{update(1, 3, 9), unknown},
		{update(1, 9, 3), "suite 9 is unknown or listed twice: invalid parameters"},
		{create, "unknown suite 3: invalid terms"},
	} {
		c.govern(test.msg)
		stored := sure(govv1.NewQueryClient(c).Proposal(t.Context(), &govv1.QueryProposalRequest{ProposalId: uint64(i + 1)}))
		require.Equal(t, test.reason, stored.Proposal.FailedReason)
	}
}

func TestVersion1RefusesANewFieldThatIsSentAsZero(t *testing.T) {
	t.Parallel()
	c := newChain(t, version1)
	var raw tx.TxRaw
	var body tx.TxBody
	require.NoError(t, raw.Unmarshal(c.sign(plain, server.registerAs(types.PartyServer))))
	require.NoError(t, body.Unmarshal(raw.BodyBytes))
	// A second info, which adds an empty list of features to the first.
	body.Messages[0].Value = append(body.Messages[0].Value, 2<<3|2, 2, 5<<3|2, 0)
	raw.BodyBytes = sure(body.Marshal())
	encoded := sure(raw.Marshal())

	checked := sure(c.app.CheckTx(&abci.RequestCheckTx{Tx: encoded}))
	require.Contains(t, checked.Log, "ServerInfo.features needs the software upgrade v2")
	require.Equal(t, sdkerrors.ResponseExecTxResultWithEvents(sdkerrors.ErrTxDecode, 0, 0, nil, false), c.block(encoded)[0].ExecTxResult)
}

func keepOneBlock(p *types.Params) { p.HistoryBlocks = 1 }
