// Package query is the `query` command. The SDK's own modules bring no query commands, so this package
// has those that an operator needs; every other query is served over gRPC and REST.
package query

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/rpc"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkquery "github.com/cosmos/cosmos-sdk/types/query"
	authcli "github.com/cosmos/cosmos-sdk/x/auth/client/cli"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"

	auditcli "github.com/cumulusnet/cumulus/x/audit/client/cli"
)

// Command returns `query`.
func Command() *cobra.Command {
	cmd := group("query", "Read the chain's state, blocks and transactions",
		auditcli.QueryCommand(), authCommand(), authzCommand(), bankCommand(), consensusCommand(), distributionCommand(),
		feegrantCommand(), govCommand(), slashingCommand(), stakingCommand(), upgradeCommand(),
		authcli.QueryTxCmd(), authcli.QueryTxsByEventsCmd(), resultOnly(rpc.WaitTxCmd()), rpc.ValidatorCommand(),
		resultOnly(server.QueryBlockCmd()), server.QueryBlocksCmd(), resultOnly(server.QueryBlockResultsCmd()),
	)
	cmd.Aliases = []string{"q"}
	return cmd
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

func group(name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short}
	cmd.AddCommand(children...)
	return cmd
}

// A call is one run of a query command.
type call struct {
	context.Context
	node client.Context
	args []string // with each ACCOUNT resolved to its address
	id   uint64   // the ID argument
	page *sdkquery.PageRequest
}

// samples are the values that stand for each kind of argument in the examples.
var samples = strings.NewReplacer("ACCOUNT", "cumulus1...", "VALIDATOR", "cumulusvaloper1...", "ID", "1", "DENOM", "ucml", "NAME", "gov")

// single makes a command from its path, such as "bank balance ACCOUNT DENOM", whose capitals are its arguments.
func single(path, short string, ask func(call) (proto.Message, error)) *cobra.Command {
	words := strings.Fields(path)
	params := words[2:]
	cmd := &cobra.Command{
		Use:     strings.Join(words[1:], " "),
		Short:   short,
		Example: "  cumulusd query " + samples.Replace(path),
		Args:    cobra.ExactArgs(len(params)),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := newCall(cmd, params, args)
			if err != nil {
				return err
			}
			res, err := ask(c)
			if err != nil {
				return err
			}
			return c.node.PrintProto(res)
		},
	}
	flags.AddQueryFlagsToCmd(cmd)
	if strings.Contains(path, "ACCOUNT") {
		cmd.Long = short + ". An ACCOUNT is an address or the name of a key."
		flags.AddKeyringFlags(cmd.Flags())
	}
	return cmd
}

// paged is single with the flags of pagination.
func paged(path, short string, ask func(call) (proto.Message, error)) *cobra.Command {
	cmd := single(path, short, ask)
	flags.AddPaginationFlagsToCmd(cmd, cmd.Name())
	return cmd
}

func newCall(cmd *cobra.Command, params, args []string) (c call, err error) {
	c = call{Context: cmd.Context(), args: args}
	if c.node, err = client.GetClientQueryContext(cmd); err != nil {
		return c, err
	}
	for i, param := range params {
		args[i] = strings.TrimSpace(args[i])
		switch param {
		case "ACCOUNT":
			if args[i], err = account(c.node, args[i]); err != nil {
				return c, err
			}
		case "ID":
			if c.id, err = strconv.ParseUint(args[i], 10, 64); err != nil {
				return c, fmt.Errorf("%q is not an id; give a whole number", args[i])
			}
		}
	}
	if cmd.Flags().Lookup(flags.FlagPageKey) != nil {
		set, err := client.FlagSetWithPageKeyDecoded(cmd.Flags())
		if err != nil {
			return c, err
		}
		c.page, err = client.ReadPageRequest(set)
		return c, err
	}
	return c, nil
}

func account(ctx client.Context, text string) (string, error) {
	address, notAddress := sdk.AccAddressFromBech32(text)
	if notAddress == nil {
		return address.String(), nil
	}
	key, err := ctx.Keyring.Key(text)
	if err != nil {
		return "", fmt.Errorf("%q is neither an address (%w) nor a key (%w)", text, notAddress, err)
	}
	address, err = key.GetAddress()
	return address.String(), err
}
