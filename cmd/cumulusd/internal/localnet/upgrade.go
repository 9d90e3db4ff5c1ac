package localnet

import (
	"cmp"
	"context"
	"fmt"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	govtypes "github.com/cosmos/cosmos-sdk/x/gov/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	upgradetypes "github.com/cosmos/cosmos-sdk/x/upgrade/types"
	"golang.org/x/sync/errgroup"

	audittypes "github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// fastestBlock is about what agreeing on a block takes, however short the pause between blocks.
	fastestBlock = 50 * time.Millisecond
	// spareBlocks let the proposal into a block, and leave one for the tally.
	spareBlocks = 5
)

// upgrade takes a chain that an older binary made to the latest version, as its validators would: by a
// vote for each upgrade in turn.
func (n *network) upgrade(ctx context.Context) error {
	if err := n.upgradeTo(ctx, audittypes.Version2, audittypes.UpgradeV2); err != nil {
		return err
	}
	return n.upgradeTo(ctx, audittypes.Version3, audittypes.UpgradeV3)
}

func (n *network) upgradeTo(ctx context.Context, version uint64, name string) error {
	for try := int64(1); ; try++ {
		state, err := audittypes.NewQueryClient(n.node()).Params(ctx, &audittypes.QueryParamsRequest{})
		if err != nil || state.StateVersion() >= version {
			return err
		}
		height, err := n.schedule(ctx, name, try)
		if err != nil {
			return err
		}
		if err := n.awaitHeight(ctx, height); err != nil {
			return err
		}
	}
}

// schedule puts the upgrade to the vote, unless it is planned for no later, and returns its height. A plan
// fails if its height passes during the vote, so each try looks further ahead.
func (n *network) schedule(ctx context.Context, name string, try int64) (int64, error) {
	// The first block after a pause has the time of the last before it, which would cut the vote short.
	if err := n.awaitBlock(ctx); err != nil {
		return 0, err
	}
	gov, govErr := govv1.NewQueryClient(n.node()).Params(ctx, &govv1.QueryParamsRequest{})
	current, planErr := upgradetypes.NewQueryClient(n.node()).CurrentPlan(ctx, &upgradetypes.QueryCurrentPlanRequest{})
	height, err := n.height(ctx, 0)
	if err := cmp.Or(govErr, planErr, err); err != nil {
		return 0, err
	}
	blocks := int64(*gov.Params.ExpeditedVotingPeriod/max(n.BlockTime, fastestBlock)) + spareBlocks
	plan := upgradetypes.Plan{Name: name, Height: height + try*blocks}
	if current.Plan != nil && current.Plan.Name == plan.Name && current.Plan.Height <= plan.Height {
		return current.Plan.Height, nil
	}
	fmt.Fprintf(n.progress, "Voting for the upgrade %s at height %d\n", plan.Name, plan.Height)
	return plan.Height, n.vote(ctx, plan, gov.Params.ExpeditedMinDeposit)
}

// vote has the first validator propose a plan, and all of them vote for it.
func (n *network) vote(ctx context.Context, plan upgradetypes.Plan, deposit sdk.Coins) error {
	upgrade := &upgradetypes.MsgSoftwareUpgrade{Authority: authtypes.NewModuleAddress(govtypes.ModuleName).String(), Plan: plan}
	var proposal govv1.MsgSubmitProposalResponse
	err := n.send(ctx, 0, &proposal, func(from string) (sdk.Msg, error) {
		return govv1.NewMsgSubmitProposal([]sdk.Msg{upgrade}, deposit, from, "", plan.Name, "Proposed by cumulusd localnet", true)
	})
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	for i := range n.Validators {
		group.Go(func() error {
			return n.send(ctx, i, &govv1.MsgVoteResponse{}, func(from string) (sdk.Msg, error) {
				return &govv1.MsgVote{Voter: from, ProposalId: proposal.ProposalId, Option: govv1.OptionYes}, nil
			})
		})
	}
	return group.Wait()
}

// registerFeatures registers a daemon again if the chain does not know all that it supports.
func (n *network) registerFeatures(ctx context.Context, d party) error {
	address, err := n.partyAddress(d)
	if err != nil {
		return err
	}
	reply, err := audittypes.NewQueryClient(n.node()).Provider(ctx, &audittypes.QueryProviderRequest{Address: address})
	if err != nil {
		return err
	}
	role := audittypes.PartyAuditor
	if d.role == roleServer {
		role = audittypes.PartyServer
	}
	if len(audittypes.MissingFeatures(reply.Provider.Features(role), audittypes.FeaturesAt(audittypes.Version3))) == 0 {
		return nil
	}
	fmt.Fprintln(n.progress, "Registering the features of", d.name)
	return n.complete(ctx, d.name, d.role, "register")
}
