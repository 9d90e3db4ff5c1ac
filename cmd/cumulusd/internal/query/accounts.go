package query

import (
	auth "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/cosmos/cosmos-sdk/x/authz"
	bank "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/cosmos/cosmos-sdk/x/feegrant"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"
)

func authCommand() *cobra.Command {
	return group("auth", "Accounts",
		single("auth account ACCOUNT", "Show an account's number, sequence and public key", func(c call) (proto.Message, error) {
			return auth.NewQueryClient(c.node).Account(c, &auth.QueryAccountRequest{Address: c.args[0]})
		}),
		single("auth module-account NAME", "Show a module's account", func(c call) (proto.Message, error) {
			return auth.NewQueryClient(c.node).ModuleAccountByName(c, &auth.QueryModuleAccountByNameRequest{Name: c.args[0]})
		}),
		single("auth params", "Show the parameters", func(c call) (proto.Message, error) {
			return auth.NewQueryClient(c.node).Params(c, &auth.QueryParamsRequest{})
		}),
	)
}

func authzCommand() *cobra.Command {
	return group("authz", "Rights to act for another account",
		paged("authz grants-by-granter ACCOUNT", "List the rights that an account gave", func(c call) (proto.Message, error) {
			return authz.NewQueryClient(c.node).GranterGrants(c, &authz.QueryGranterGrantsRequest{Granter: c.args[0], Pagination: c.page})
		}),
		paged("authz grants-by-grantee ACCOUNT", "List the rights that an account holds", func(c call) (proto.Message, error) {
			return authz.NewQueryClient(c.node).GranteeGrants(c, &authz.QueryGranteeGrantsRequest{Grantee: c.args[0], Pagination: c.page})
		}),
	)
}

func bankCommand() *cobra.Command {
	return group("bank", "Balances and supply",
		paged("bank balances ACCOUNT", "List an account's coins", func(c call) (proto.Message, error) {
			return bank.NewQueryClient(c.node).AllBalances(c, &bank.QueryAllBalancesRequest{Address: c.args[0], Pagination: c.page})
		}),
		single("bank balance ACCOUNT DENOM", "Show an account's balance of one coin", func(c call) (proto.Message, error) {
			return bank.NewQueryClient(c.node).Balance(c, &bank.QueryBalanceRequest{Address: c.args[0], Denom: c.args[1]})
		}),
		paged("bank total-supply", "List the supply of every coin", func(c call) (proto.Message, error) {
			return bank.NewQueryClient(c.node).TotalSupply(c, &bank.QueryTotalSupplyRequest{Pagination: c.page})
		}),
	)
}

func feegrantCommand() *cobra.Command {
	return group("feegrant", "Allowances to pay another account's fees",
		paged("feegrant grants-by-granter ACCOUNT", "List the allowances that an account gave", func(c call) (proto.Message, error) {
			return feegrant.NewQueryClient(c.node).AllowancesByGranter(c, &feegrant.QueryAllowancesByGranterRequest{Granter: c.args[0], Pagination: c.page})
		}),
		paged("feegrant grants-by-grantee ACCOUNT", "List the allowances that an account holds", func(c call) (proto.Message, error) {
			return feegrant.NewQueryClient(c.node).Allowances(c, &feegrant.QueryAllowancesRequest{Grantee: c.args[0], Pagination: c.page})
		}),
	)
}
