package keeper_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (c *chain) params() types.Params {
	return sure(c.query.Params(c.t.Context(), &types.QueryParamsRequest{})).Params
}

// govern proposes a message, votes for it, and runs the block in which it passes.
func (c *chain) govern(msg sdk.Msg) {
	c.t.Helper()
	var submitted govv1.MsgSubmitProposalResponse
	c.must(sure(govv1.NewMsgSubmitProposal([]sdk.Msg{msg}, govv1.DefaultParams().MinDeposit, stranger.address, "", "title", "summary", false))).decode(&submitted)
	end := c.height + votingBlocks
	c.must(govv1.NewMsgVote(validator.raw, submitted.ProposalId, govv1.OptionYes, ""))
	c.through(end)
}

func TestGovernanceChangesParamsButNotRunningDeals(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	typeA := func(o *types.Offer) { o.Terms.Suite = types.SuiteTypeA }
	running, proposed := c.start(typeA), c.propose(typeA)
	terms := running.state().Terms

	params := c.params()
	params.Suites, params.MaxRounds, params.MinWindow = []types.Suite{types.SuiteBLS12381}, 3, 50
	c.govern(&types.MsgUpdateParams{Authority: strings.ToUpper(governance.String()), Params: params})
	require.Equal(t, params, c.params())
	requireEvents(t, c.hookEvents, &types.EventParamsUpdated{Params: params})

	conforming := func(o *types.Offer) { o.Terms.Rounds, o.Terms.Window = 3, 50 }
	c.must(proposed.open())
	for _, outlawed := range []func(*types.Offer){typeA, func(o *types.Offer) { o.Terms.Rounds = 4 }, func(o *types.Offer) { o.Terms.Window = 49 }} {
		c.refuse(types.ErrInvalidTerms, c.createDeal(c.offer(conforming, outlawed)))
	}
	c.propose(conforming)

	running.settle()
	proposed.through(proposed.state().PeriodStart + rounds*interval + window)
	proposed.requireFaults(types.FaultNoClose) // By its own window, not the new one.
	running.settle()
	running.requireStatus(types.StatusCompleted)
	requireSame(t, &terms, new(running.state().Terms))
}

func TestNoSuitesStopsNewDeals(t *testing.T) {
	t.Parallel()
	c := newChain(t, func(g *genesis) { g.audit.Params.Suites = nil })
	for _, scheme := range schemes() {
		c.refuse(types.ErrInvalidTerms, c.createDeal(c.offer(scheme)))
	}
}

func TestBadParamsChangeNothing(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	before := c.params()
	c.refuse(sdkerrors.ErrUnauthorized, &types.MsgUpdateParams{Authority: validator.address, Params: types.DefaultParams()})
	for _, edit := range []func(*types.Params){
		func(p *types.Params) { p.Denom = "stake" },
		func(p *types.Params) { p.MaxRounds = 257 },
	} {
		params := before
		edit(&params)
		c.govern(&types.MsgUpdateParams{Authority: governance.String(), Params: params})
		require.Equal(t, before, c.params())
	}
}
