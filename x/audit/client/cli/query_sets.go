package cli

import (
	"context"
	"encoding/hex"
	"fmt"

	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"

	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func membersCommand() *cobra.Command {
	return listCommand(&cobra.Command{
		Use: "members DEAL", Short: "List the files of a set, in the order in which they joined",
		Example: example("query audit members 1", "query audit members 1 --limit 1000 --output json"), Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, a asker, args []string, page *query.PageRequest) (proto.Message, error) {
		id, err := human.DealID(args[0])
		if err != nil {
			return nil, err
		}
		return a.Members(ctx, &types.QueryMembersRequest{DealId: id, Pagination: page})
	})
}

func memberCommand() *cobra.Command {
	return queryCommand(&cobra.Command{
		Use: "member DEAL FILE_ID", Short: "Show one file of a set; fails if the set does not hold it",
		Example: example("query audit member 1 FILE_ID"), Args: cobra.ExactArgs(2),
	}, func(ctx context.Context, a asker, args []string) (proto.Message, error) {
		id, err := human.DealID(args[0])
		if err != nil {
			return nil, err
		}
		file, err := human.FileID(args[1])
		if err != nil {
			return nil, err
		}
		reply, err := a.Member(ctx, &types.QueryMemberRequest{DealId: id, FileId: hex.EncodeToString(file[:])})
		if err == nil && reply.Member == nil {
			err = fmt.Errorf("deal %d does not hold file %x at height %d", id, file, reply.Height)
		}
		return reply, err
	})
}

func rosterCommand() *cobra.Command {
	return queryCommand(&cobra.Command{
		Use: "roster DEAL", Short: "Show the files that a set's running period samples, and those that are joining",
		Example: example("query audit roster 1 --output json > roster.json"), Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, a asker, args []string) (proto.Message, error) {
		id, err := human.DealID(args[0])
		if err != nil {
			return nil, err
		}
		return a.Roster(ctx, &types.QueryRosterRequest{DealId: id})
	})
}
