package keeper

import (
	"context"
	"encoding/hex"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (s queryServer) set(ctx context.Context, id uint64) (*roster, error) {
	deal, err := s.deal(ctx, id)
	if err != nil {
		return nil, err
	}
	if !deal.IsSet() {
		return nil, status.Errorf(codes.InvalidArgument, "deal %d is not a set, so it has no members", id)
	}
	return s.k.roster(sdk.UnwrapSDKContext(ctx), deal), nil
}

func (s queryServer) Members(ctx context.Context, request *types.QueryMembersRequest) (*types.QueryMembersResponse, error) {
	r, err := s.set(ctx, request.DealId)
	if err != nil {
		return nil, err
	}
	complete := func(_ memberKey, record types.Member) (types.Member, error) { return r.completed(record) }
	present := func(_ memberKey, record types.Member) (bool, error) {
		member, err := r.completed(record)
		return !r.deal.HasLeft(member.LastPeriod) && (!request.Staying || !member.Dropped()), err
	}
	members, next, err := query.CollectionFilteredPaginate(ctx, s.k.members, page(request.Pagination), present, complete,
		query.WithCollectionPaginationPairPrefix[uint64, uint64](request.DealId))
	return &types.QueryMembersResponse{Members: members, Pagination: next, Height: height(ctx)}, pageError(err)
}

func (s queryServer) Member(ctx context.Context, request *types.QueryMemberRequest) (*types.QueryMemberResponse, error) {
	fileID, err := hex.DecodeString(request.FileId)
	if err != nil || len(fileID) != fileIDSize {
		return nil, status.Error(codes.InvalidArgument, "a file id is 64 hexadecimal digits")
	}
	r, err := s.set(ctx, request.DealId)
	if err != nil {
		return nil, err
	}
	reply := &types.QueryMemberResponse{Height: height(ctx)}
	member, found, err := r.stored(fileID)
	if found && !r.deal.HasLeft(member.LastPeriod) {
		reply.Member = &member
	}
	return reply, err
}

func (s queryServer) Roster(ctx context.Context, request *types.QueryRosterRequest) (*types.QueryRosterResponse, error) {
	r, err := s.set(ctx, request.DealId)
	if err != nil {
		return nil, err
	}
	deal := r.deal
	if deal.Status != types.StatusActive {
		return nil, status.Errorf(codes.NotFound, "deal %d is %s, so no period of it is running", deal.ID, deal.Status)
	}
	all, err := s.k.firstMembers(r.ctx, deal, deal.Set.All().Members)
	if err != nil {
		return nil, err
	}
	sampled, joining := all[:deal.Set.Current.Members], all[deal.Set.Current.Members:]
	return &types.QueryRosterResponse{Period: deal.Period, Sampled: sampled, Hash: sampled.Hash(), Joining: joining, Height: height(ctx)}, nil
}
