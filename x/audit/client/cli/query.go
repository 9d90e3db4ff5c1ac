package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	flagParty      = "party"
	flagRole       = "role"
	flagStatus     = "status"
	flagChallenged = "challenged"
	flagSets       = "sets"
)

// QueryCommand returns `query audit`.
func QueryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:                        types.ModuleName,
		Short:                      "Read deals, sets, providers and rounds",
		Example:                    example("query audit deal 1"),
		SuggestionsMinimumDistance: 2,
		RunE:                       client.ValidateCmd,
	}
	cmd.AddCommand(
		paramsCommand(), totalsCommand(), dealCommand(), dealsCommand(), periodsCommand(), roundCommand(),
		membersCommand(), memberCommand(), rosterCommand(), providerCommand(), providersCommand(),
	)
	return cmd
}

// asker is one run of a query command.
type asker struct {
	types.QueryClient
	cmd *cobra.Command
}

// queryCommand completes a command that prints the reply which ask gets. As
// text, a deal is told in words, members are a table, and anything else is YAML.
func queryCommand(cmd *cobra.Command, ask func(ctx context.Context, a asker, args []string) (proto.Message, error)) *cobra.Command {
	flags.AddQueryFlagsToCmd(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		clientCtx, err := client.GetClientQueryContext(cmd)
		if err != nil {
			return err
		}
		a := asker{types.NewQueryClient(clientCtx), cmd}
		reply, err := ask(cmd.Context(), a, args)
		if err != nil {
			return err
		}
		describe := describer(reply)
		if describe == nil || clientCtx.OutputFormat == flags.OutputFormatJSON {
			return clientCtx.PrintProto(reply)
		}
		params, err := a.Params(cmd.Context(), &types.QueryParamsRequest{})
		if err != nil {
			return err
		}
		return clientCtx.PrintString(describe(params.Params.Denom))
	}
	return cmd
}

// describer returns what writes a reply as text, or nil if YAML will do.
func describer(reply proto.Message) func(denom string) string {
	switch reply := reply.(type) {
	case *types.QueryDealResponse:
		return func(denom string) string { return describeDeal(reply.Deal, reply.Height, denom) }
	case *types.QueryMembersResponse:
		return func(denom string) string { return describeMembers(reply, denom) }
	default:
		return nil
	}
}

// listCommand is queryCommand for a reply in pages.
func listCommand(cmd *cobra.Command, ask func(ctx context.Context, a asker, args []string, page *query.PageRequest) (proto.Message, error)) *cobra.Command {
	flags.AddPaginationFlagsToCmd(cmd, cmd.Name())
	return queryCommand(cmd, func(ctx context.Context, a asker, args []string) (proto.Message, error) {
		// Replies print next_key in base64, so that is how --page-key comes back.
		set, err := client.FlagSetWithPageKeyDecoded(a.cmd.Flags())
		if err != nil {
			return nil, fmt.Errorf("--%s is not the next_key of a reply: %w", flags.FlagPageKey, err)
		}
		page, err := client.ReadPageRequest(set)
		if err != nil {
			return nil, err
		}
		return ask(ctx, a, args, page)
	})
}

// account reads an address, or the name of a key.
func (a asker) account(text string) (string, error) {
	return human.Account(client.GetClientContextFromCmd(a.cmd).Keyring, text)
}

// enumFlag reads a flag such as "active" or "DEAL_STATUS_ACTIVE"; unset, it is 0.
func (a asker) enumFlag(name, prefix string, values map[string]int32) (int32, error) {
	flag := a.cmd.Flag(name)
	if !flag.Changed {
		return 0, nil
	}
	value := enumValue(flag.Value.String(), prefix, values)
	if value == 0 {
		return 0, fmt.Errorf("--%s %q is not known; it selects %s", name, flag.Value.String(), flag.Usage)
	}
	return value, nil
}

// enumValue reads a name with or without its prefix, in either case; unknown, it is 0.
func enumValue(text, prefix string, values map[string]int32) int32 {
	return values[prefix+strings.TrimPrefix(strings.ToUpper(human.Compact(text)), prefix)]
}

func paramsCommand() *cobra.Command {
	return queryCommand(&cobra.Command{
		Use: "params", Short: "Show the parameters and the version of the state", Example: example("query audit params"), Args: cobra.NoArgs,
	}, func(ctx context.Context, a asker, _ []string) (proto.Message, error) {
		return a.Params(ctx, &types.QueryParamsRequest{})
	})
}

func totalsCommand() *cobra.Command {
	return queryCommand(&cobra.Command{
		Use: "totals", Short: "Show all deposits and escrow that the module holds", Example: example("query audit totals"), Args: cobra.NoArgs,
	}, func(ctx context.Context, a asker, _ []string) (proto.Message, error) {
		return a.Totals(ctx, &types.QueryTotalsRequest{})
	})
}

func providerCommand() *cobra.Command {
	return queryCommand(&cobra.Command{
		Use: "provider ADDRESS", Short: "Show a provider's deposit, keys, prices and record",
		Example: example("query audit provider cumulus1..."), Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, a asker, args []string) (proto.Message, error) {
		address, err := a.account(args[0])
		if err != nil {
			return nil, err
		}
		return a.Provider(ctx, &types.QueryProviderRequest{Address: address})
	})
}

func providersCommand() *cobra.Command {
	cmd := listCommand(&cobra.Command{
		Use: "providers", Short: "List providers", Example: example("query audit providers --role server"), Args: cobra.NoArgs,
	}, func(ctx context.Context, a asker, _ []string, page *query.PageRequest) (proto.Message, error) {
		role, err := a.enumFlag(flagRole, "PARTY_", types.Party_value)
		if err != nil {
			return nil, err
		}
		return a.Providers(ctx, &types.QueryProvidersRequest{Role: types.Party(role), Pagination: page})
	})
	cmd.Flags().String(flagRole, "", "only those registered as server or auditor")
	return cmd
}
