package query

import (
	consensus "github.com/cosmos/cosmos-sdk/x/consensus/types"
	gov "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	upgrade "github.com/cosmos/cosmos-sdk/x/upgrade/types"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"
)

func govCommand() *cobra.Command {
	return group("gov", "Proposals and votes",
		paged("gov proposals", "List the proposals", func(c call) (proto.Message, error) {
			return gov.NewQueryClient(c.node).Proposals(c, &gov.QueryProposalsRequest{Pagination: c.page})
		}),
		single("gov proposal ID", "Show a proposal", func(c call) (proto.Message, error) {
			return gov.NewQueryClient(c.node).Proposal(c, &gov.QueryProposalRequest{ProposalId: c.id})
		}),
		paged("gov votes ID", "List the votes on an open proposal", func(c call) (proto.Message, error) {
			return gov.NewQueryClient(c.node).Votes(c, &gov.QueryVotesRequest{ProposalId: c.id, Pagination: c.page})
		}),
		single("gov tally ID", "Count a proposal's votes", func(c call) (proto.Message, error) {
			return gov.NewQueryClient(c.node).TallyResult(c, &gov.QueryTallyResultRequest{ProposalId: c.id})
		}),
		single("gov params", "Show the parameters", func(c call) (proto.Message, error) {
			return gov.NewQueryClient(c.node).Params(c, &gov.QueryParamsRequest{})
		}),
	)
}

func consensusCommand() *cobra.Command {
	return group("consensus", "Block limits",
		single("consensus params", "Show the parameters", func(c call) (proto.Message, error) {
			return consensus.NewQueryClient(c.node).Params(c, &consensus.QueryParamsRequest{})
		}),
	)
}

func upgradeCommand() *cobra.Command {
	return group("upgrade", "Software upgrades",
		single("upgrade plan", "Show the scheduled upgrade", func(c call) (proto.Message, error) {
			return upgrade.NewQueryClient(c.node).CurrentPlan(c, &upgrade.QueryCurrentPlanRequest{})
		}),
	)
}
