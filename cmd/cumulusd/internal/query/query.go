// Package query is the `query` command. The SDK's modules bring no commands for their queries, only
// the names and arguments that these should have, so this package makes them from each service's descriptor.
package query

import (
	"errors"
	"strconv"
	"strings"

	autocli "cosmossdk.io/api/cosmos/autocli/v1"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/rpc"
	"github.com/cosmos/cosmos-sdk/server"
	"github.com/cosmos/cosmos-sdk/x/auth"
	authcli "github.com/cosmos/cosmos-sdk/x/auth/client/cli"
	authz "github.com/cosmos/cosmos-sdk/x/authz/module"
	"github.com/cosmos/cosmos-sdk/x/bank"
	"github.com/cosmos/cosmos-sdk/x/consensus"
	"github.com/cosmos/cosmos-sdk/x/distribution"
	"github.com/cosmos/cosmos-sdk/x/evidence"
	feegrant "github.com/cosmos/cosmos-sdk/x/feegrant/module"
	"github.com/cosmos/cosmos-sdk/x/gov"
	"github.com/cosmos/cosmos-sdk/x/slashing"
	"github.com/cosmos/cosmos-sdk/x/staking"
	"github.com/cosmos/cosmos-sdk/x/upgrade"
	"github.com/spf13/cobra"

	auditcli "github.com/cumulusnet/cumulus/x/audit/client/cli"
)

// Command returns `query`.
func Command() (*cobra.Command, error) {
	cmd := group("query", "Read the chain's state, blocks and transactions")
	cmd.Aliases = []string{"q"}
	cmd.AddCommand(
		authcli.QueryTxCmd(), authcli.QueryTxsByEventsCmd(), resultOnly(rpc.WaitTxCmd()), rpc.ValidatorCommand(),
		blockCommand(), server.QueryBlocksCmd(), resultOnly(server.QueryBlockResultsCmd()),
	)
	var failures error
	for _, module := range []struct {
		cmd     *cobra.Command
		service *autocli.ServiceCommandDescriptor
	}{
		{auditcli.QueryCommand(), auditService()},
		{group("auth", "Accounts"), auth.AppModule{}.AutoCLIOptions().Query},
		{group("authz", "Rights to act for another account"), authz.AppModule{}.AutoCLIOptions().Query},
		{group("bank", "Balances and supply"), bank.AppModule{}.AutoCLIOptions().Query},
		{group("consensus", "Block limits"), consensus.AppModule{}.AutoCLIOptions().Query},
		{group("distribution", "Rewards and commission"), distribution.AppModule{}.AutoCLIOptions().Query},
		{group("evidence", "Validators' misbehavior"), evidence.AppModule{}.AutoCLIOptions().Query},
		{group("feegrant", "Allowances to pay another account's fees"), feegrant.AppModule{}.AutoCLIOptions().Query},
		{group("gov", "Proposals and votes"), gov.AppModule{}.AutoCLIOptions().Query},
		{group("slashing", "Missed blocks and jail"), slashing.AppModule{}.AutoCLIOptions().Query},
		{group("staking", "Validators and delegations"), staking.AppModule{}.AutoCLIOptions().Query},
		{group("upgrade", "Software upgrades"), upgrade.AppModule{}.AutoCLIOptions().Query},
	} {
		cmd.AddCommand(module.cmd)
		failures = errors.Join(failures, addMethods(module.cmd, module.service))
	}
	return cmd, failures
}

func group(name, short string) *cobra.Command { return &cobra.Command{Use: name, Short: short} }

// auditService describes the queries for which x/audit has no command of its own.
func auditService() *autocli.ServiceCommandDescriptor {
	return &autocli.ServiceCommandDescriptor{Service: "cumulus.audit.v1.Query", RpcCommandOptions: []*autocli.RpcCommandOptions{
		{RpcMethod: "Beacon", Short: "Show the randomness of a height", PositionalArgs: []*autocli.PositionalArgDescriptor{{ProtoField: "height"}}},
		{RpcMethod: "DealByReceipt", Short: "Find the deal that used a receipt", PositionalArgs: []*autocli.PositionalArgDescriptor{{ProtoField: "receipt_hash"}}},
	}}
}

// resultOnly keeps the remarks of one of the SDK's commands off stdout: that it falls back to the latest
// block, or to the default key, which no query needs.
func resultOnly(cmd *cobra.Command) *cobra.Command {
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		cmd.SetOut(cmd.ErrOrStderr()) // the result goes through the client context
		return client.SetCmdClientContext(cmd, client.GetClientContextFromCmd(cmd).WithKeyringDefaultKeyName(""))
	}
	return cmd
}

// blockCommand is the SDK's, which takes even a number for a hash unless told otherwise.
func blockCommand() *cobra.Command {
	const hashDigits = 64
	cmd := resultOnly(server.QueryBlockCmd())
	cmd.Use, cmd.Example = "block [HEIGHT|HASH]", "  cumulusd query block 5"
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && !cmd.Flags().Changed(authcli.FlagType) {
			args[0] = strings.TrimSpace(args[0])
			if len(args[0]) != hashDigits {
				if _, err := strconv.ParseUint(args[0], 10, 63); err != nil {
					return errors.New("a block is named by its height, or by its hash of 64 hexadecimal digits")
				}
				if err := cmd.Flags().Set(authcli.FlagType, authcli.TypeHeight); err != nil {
					return err
				}
			}
		}
		return run(cmd, args)
	}
	return cmd
}
