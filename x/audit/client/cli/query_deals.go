package cli

import (
	"context"

	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"

	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func dealCommand() *cobra.Command {
	return queryCommand(&cobra.Command{
		Use: "deal DEAL", Short: "Show a deal: its terms, deadlines, rulings and payouts",
		Example: example("query audit deal 1", "query audit deal 1 --output json"), Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, a asker, args []string) (proto.Message, error) {
		id, err := human.DealID(args[0])
		if err != nil {
			return nil, err
		}
		return a.Deal(ctx, &types.QueryDealRequest{Id: id})
	})
}

func dealsCommand() *cobra.Command {
	var request types.QueryDealsRequest
	cmd := listCommand(&cobra.Command{
		Use: "deals", Short: "List deals, by party and status",
		Example: example("query audit deals --status active", "query audit deals --party cumulus1... --role server --challenged"), Args: cobra.NoArgs,
	}, func(ctx context.Context, a asker, _ []string, page *query.PageRequest) (proto.Message, error) {
		role, err := a.enumFlag(flagRole, "PARTY_", types.Party_value)
		if err != nil {
			return nil, err
		}
		status, err := a.enumFlag(flagStatus, "DEAL_STATUS_", types.DealStatus_value)
		if err != nil {
			return nil, err
		}
		if a.cmd.Flags().Changed(flagParty) {
			if request.Party, err = a.account(request.Party); err != nil {
				return nil, err
			}
		}
		request.Role, request.Status, request.Pagination = types.Party(role), types.DealStatus(status), page
		return a.Deals(ctx, &request)
	})
	cmd.Flags().StringVar(&request.Party, flagParty, "", "only the deals of this address")
	cmd.Flags().String(flagRole, "", "only those in which the party is owner, server or auditor")
	cmd.Flags().String(flagStatus, "", "only those that are proposed, active, completed, failed or expired")
	cmd.Flags().BoolVar(&request.Challenged, flagChallenged, false, "only those with an open challenge or demand")
	cmd.Flags().BoolVar(&request.Sets, flagSets, false, "only sets that have not ended, or that still hold files")
	return cmd
}

func periodsCommand() *cobra.Command {
	return listCommand(&cobra.Command{
		Use: "periods DEAL", Short: "List a deal's ended periods, with their challenges, fees and seeds",
		Example: example("query audit periods 1"), Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, a asker, args []string, page *query.PageRequest) (proto.Message, error) {
		id, err := human.DealID(args[0])
		if err != nil {
			return nil, err
		}
		return a.Periods(ctx, &types.QueryPeriodsRequest{DealId: id, Pagination: page})
	})
}

func roundCommand() *cobra.Command {
	var request types.QueryRoundRequest
	cmd := queryCommand(&cobra.Command{
		Use: "round DEAL [ROUND]", Short: "Show when a round is due, and its seed; by default the period's last",
		Example: example("query audit round 1 3", "query audit round 1 24 --period 1"), Args: cobra.RangeArgs(1, 2),
	}, func(ctx context.Context, a asker, args []string) (_ proto.Message, err error) {
		if request.DealId, err = human.DealID(args[0]); err != nil {
			return nil, err
		}
		if len(args) > 1 {
			if request.Round, err = human.Round(args[1]); err != nil {
				return nil, err
			}
		}
		return a.Round(ctx, &request)
	})
	cmd.Flags().Uint32Var(&request.Period, flagPeriod, 0, "period of the round (default: the latest)")
	return cmd
}
