package query

import (
	distribution "github.com/cosmos/cosmos-sdk/x/distribution/types"
	slashing "github.com/cosmos/cosmos-sdk/x/slashing/types"
	staking "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"
)

func stakingCommand() *cobra.Command {
	return group("staking", "Validators and delegations",
		paged("staking validators", "List the validators", func(c call) (proto.Message, error) {
			return staking.NewQueryClient(c.node).Validators(c, &staking.QueryValidatorsRequest{Pagination: c.page})
		}),
		single("staking validator VALIDATOR", "Show a validator", func(c call) (proto.Message, error) {
			return staking.NewQueryClient(c.node).Validator(c, &staking.QueryValidatorRequest{ValidatorAddr: c.args[0]})
		}),
		paged("staking delegations ACCOUNT", "List an account's delegations", func(c call) (proto.Message, error) {
			return staking.NewQueryClient(c.node).DelegatorDelegations(c, &staking.QueryDelegatorDelegationsRequest{DelegatorAddr: c.args[0], Pagination: c.page})
		}),
		paged("staking unbonding-delegations ACCOUNT", "List an account's stake that is unbonding", func(c call) (proto.Message, error) {
			return staking.NewQueryClient(c.node).DelegatorUnbondingDelegations(c, &staking.QueryDelegatorUnbondingDelegationsRequest{DelegatorAddr: c.args[0], Pagination: c.page})
		}),
		single("staking pool", "Show the bonded and unbonded totals", func(c call) (proto.Message, error) {
			return staking.NewQueryClient(c.node).Pool(c, &staking.QueryPoolRequest{})
		}),
		single("staking params", "Show the parameters", func(c call) (proto.Message, error) {
			return staking.NewQueryClient(c.node).Params(c, &staking.QueryParamsRequest{})
		}),
	)
}

func distributionCommand() *cobra.Command {
	return group("distribution", "Rewards and commission",
		single("distribution rewards ACCOUNT", "Show a delegator's rewards", func(c call) (proto.Message, error) {
			return distribution.NewQueryClient(c.node).DelegationTotalRewards(c, &distribution.QueryDelegationTotalRewardsRequest{DelegatorAddress: c.args[0]})
		}),
		single("distribution commission VALIDATOR", "Show a validator's commission", func(c call) (proto.Message, error) {
			return distribution.NewQueryClient(c.node).ValidatorCommission(c, &distribution.QueryValidatorCommissionRequest{ValidatorAddress: c.args[0]})
		}),
		single("distribution community-pool", "Show the community pool", func(c call) (proto.Message, error) {
			return distribution.NewQueryClient(c.node).CommunityPool(c, &distribution.QueryCommunityPoolRequest{})
		}),
		single("distribution params", "Show the parameters", func(c call) (proto.Message, error) {
			return distribution.NewQueryClient(c.node).Params(c, &distribution.QueryParamsRequest{})
		}),
	)
}

func slashingCommand() *cobra.Command {
	return group("slashing", "Missed blocks and jail",
		paged("slashing signing-infos", "List each validator's missed blocks and jail time", func(c call) (proto.Message, error) {
			return slashing.NewQueryClient(c.node).SigningInfos(c, &slashing.QuerySigningInfosRequest{Pagination: c.page})
		}),
		single("slashing params", "Show the parameters", func(c call) (proto.Message, error) {
			return slashing.NewQueryClient(c.node).Params(c, &slashing.QueryParamsRequest{})
		}),
	)
}
