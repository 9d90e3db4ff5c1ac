package keeper

import (
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"cosmossdk.io/collections"

	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const maxPageSize = 1000

// page caps a request. Unlike the SDK it counts the total only when asked to,
// so that the first page of a long list is as cheap as any other.
func page(request *query.PageRequest) *query.PageRequest {
	var capped query.PageRequest
	if request != nil {
		capped = *request
	}
	if capped.Limit == 0 {
		capped.Limit = query.DefaultLimit
	}
	capped.Limit = min(capped.Limit, maxPageSize)
	return &capped
}

func (s queryServer) Deals(ctx context.Context, request *types.QueryDealsRequest) (*types.QueryDealsResponse, error) {
	party, view, err := s.listing(request)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	load := func(key listingKey, _ collections.NoValue) (types.Deal, error) { return s.k.deal(ctx, key.K3()) }
	var matches func(listingKey, collections.NoValue) (bool, error)
	if anyRole := request.Role == types.PartyUnspecified; !anyRole || (request.Sets && view != viewSets) {
		matches = func(key listingKey, none collections.NoValue) (bool, error) {
			deal, err := load(key, none)
			return (anyRole || deal.Address(request.Role) == party) && (!request.Sets || inSetsView(deal)), err
		}
	}
	prefix := collections.TripleSuperPrefix[string, int32, uint64](party, view)
	deals, next, err := query.CollectionFilteredPaginate(ctx, s.k.listings, page(request.Pagination), matches, load,
		func(options *query.CollectionsPaginateOptions[listingKey]) { options.Prefix = &prefix })
	return &types.QueryDealsResponse{Deals: deals, Pagination: next, Height: height(ctx)}, pageError(err)
}

// listing picks the index that serves a request.
func (s queryServer) listing(request *types.QueryDealsRequest) (party string, view int32, err error) {
	if request.Party != "" {
		if party, err = s.k.canonical(request.Party); err != nil {
			return "", 0, err
		}
	}
	switch {
	case request.Role < types.PartyUnspecified || request.Role > types.PartyAuditor || (request.Role != types.PartyUnspecified && party == ""):
		return "", 0, types.ErrInvalidAddress.Wrap("a role must be owner, server or auditor, and needs a party")
	case request.Status < types.StatusUnspecified || request.Status > types.StatusExpired:
		return "", 0, types.ErrWrongStatus.Wrapf("%s is unknown", request.Status)
	case request.Sets && !request.Challenged && request.Status == types.StatusUnspecified:
		return party, viewSets, nil
	case !request.Challenged:
		return party, int32(request.Status), nil
	case request.Status == types.StatusUnspecified || request.Status == types.StatusActive:
		return party, viewChallenged, nil
	default:
		return "", 0, types.ErrWrongStatus.Wrap("only active deals have open challenges")
	}
}

func (s queryServer) Periods(ctx context.Context, request *types.QueryPeriodsRequest) (*types.QueryPeriodsResponse, error) {
	if _, err := s.deal(ctx, request.DealId); err != nil {
		return nil, err
	}
	periods, next, err := query.CollectionPaginate(ctx, s.k.periods, page(request.Pagination),
		value[collections.Pair[uint64, uint32], types.Period], query.WithCollectionPaginationPairPrefix[uint64, uint32](request.DealId))
	return &types.QueryPeriodsResponse{Periods: periods, Pagination: next}, pageError(err)
}

func (s queryServer) Providers(ctx context.Context, request *types.QueryProvidersRequest) (*types.QueryProvidersResponse, error) {
	role := request.Role
	if role != types.PartyUnspecified && role != types.PartyServer && role != types.PartyAuditor {
		return nil, status.Error(codes.InvalidArgument, "a provider's role is server or auditor")
	}
	hasRole := func(_ string, p types.Provider) (bool, error) {
		return (role != types.PartyServer || p.Server != nil) && (role != types.PartyAuditor || p.Auditor != nil), nil
	}
	providers, next, err := query.CollectionFilteredPaginate(ctx, s.k.providers, page(request.Pagination), hasRole, value[string, types.Provider])
	return &types.QueryProvidersResponse{Providers: providers, Pagination: next}, pageError(err)
}

func value[K, V any](_ K, v V) (V, error) { return v, nil }

// pageError blames the request: a page fails by a bad key or offset.
func pageError(err error) error {
	if err != nil {
		return status.Errorf(codes.InvalidArgument, "pagination: %v", err)
	}
	return nil
}
