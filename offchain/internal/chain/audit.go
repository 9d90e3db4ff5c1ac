package chain

import (
	"context"
	"encoding/hex"

	"github.com/cosmos/cosmos-sdk/types/query"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	auditService = "/cumulus.audit.v1.Query/"
	// pageSize keeps one answer near a quarter of a megabyte.
	pageSize = 250
)

// Params returns the module's parameters.
func (c *Client) Params(ctx context.Context) (types.Params, error) {
	var response types.QueryParamsResponse
	_, err := c.query(ctx, auditService+"Params", latest, &types.QueryParamsRequest{}, &response)
	return response.Params, err
}

// BlockGas is the most gas that a block holds, or -1 for no limit.
func (c *Client) BlockGas(ctx context.Context) (int64, error) {
	var response consensustypes.QueryParamsResponse
	if _, err := c.query(ctx, "/cosmos.consensus.v1.Query/Params", latest, &consensustypes.QueryParamsRequest{}, &response); err != nil {
		return 0, err
	}
	return response.GetParams().GetBlock().GetMaxGas(), nil
}

// Deal returns a deal with its public key and the height that it was read at, or ErrNotFound.
func (c *Client) Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error) {
	var response types.QueryDealResponse
	_, err := c.query(ctx, auditService+"Deal", latest, &types.QueryDealRequest{Id: id}, &response)
	return response, err
}

// DealByReceipt returns the deal made from the offer with this hash, or 0 if
// there is none at the returned height.
func (c *Client) DealByReceipt(ctx context.Context, offerHash []byte) (id uint64, height int64, err error) {
	var response types.QueryDealByReceiptResponse
	request := &types.QueryDealByReceiptRequest{ReceiptHash: hex.EncodeToString(offerHash)}
	height, err = c.query(ctx, auditService+"DealByReceipt", latest, request, &response)
	return response.DealID, height, err
}

// Deals lists, by id and as of one block, the deals in which an account has a
// role and that have a status. An unspecified role or status matches any.
func (c *Client) Deals(ctx context.Context, party string, role types.Party, status types.DealStatus) ([]types.Deal, error) {
	return c.dealsAt(ctx, latest, types.QueryDealsRequest{Party: party, Role: role, Status: status})
}

// NewestDeals is one page of Deals as of a height, newest first. It starts at the
// cursor that an earlier page returned, or at the newest deal if that is nil.
// The last page returns an empty cursor.
func (c *Client) NewestDeals(ctx context.Context, height int64, party string, role types.Party, status types.DealStatus, cursor []byte, limit uint64) ([]types.Deal, []byte, error) {
	var response types.QueryDealsResponse
	_, err := c.query(ctx, auditService+"Deals", height, &types.QueryDealsRequest{
		Party: party, Role: role, Status: status, Pagination: &query.PageRequest{Key: cursor, Limit: limit, Reverse: true},
	}, &response)
	return response.Deals, response.Pagination.GetNextKey(), err
}

// Challenged lists a server's deals that have an open challenge. Its cost does
// not grow with the server's other deals.
func (c *Client) Challenged(ctx context.Context, server string) ([]types.Deal, error) {
	return c.dealsAt(ctx, latest, types.QueryDealsRequest{Party: server, Role: types.PartyServer, Challenged: true})
}

func (c *Client) dealsAt(ctx context.Context, at int64, request types.QueryDealsRequest) ([]types.Deal, error) {
	return allPages(at, func(at int64, page *query.PageRequest) ([]types.Deal, *query.PageResponse, int64, error) {
		var response types.QueryDealsResponse
		request.Pagination = page
		height, err := c.query(ctx, auditService+"Deals", at, &request, &response)
		return response.Deals, response.Pagination, height, err
	})
}

// Periods lists a deal's ended periods.
func (c *Client) Periods(ctx context.Context, dealID uint64) ([]types.Period, error) {
	return allPages(latest, func(at int64, page *query.PageRequest) ([]types.Period, *query.PageResponse, int64, error) {
		var response types.QueryPeriodsResponse
		height, err := c.query(ctx, auditService+"Periods", at, &types.QueryPeriodsRequest{DealId: dealID, Pagination: page}, &response)
		return response.Periods, response.Pagination, height, err
	})
}

// Provider returns an account's deposit and registrations, or ErrNotFound.
func (c *Client) Provider(ctx context.Context, address string) (types.Provider, error) {
	var response types.QueryProviderResponse
	_, err := c.query(ctx, auditService+"Provider", latest, &types.QueryProviderRequest{Address: address}, &response)
	return response.Provider, err
}

// Providers lists those registered as servers or as auditors.
func (c *Client) Providers(ctx context.Context, role types.Party) ([]types.Provider, error) {
	return allPages(latest, func(at int64, page *query.PageRequest) ([]types.Provider, *query.PageResponse, int64, error) {
		var response types.QueryProvidersResponse
		height, err := c.query(ctx, auditService+"Providers", at, &types.QueryProvidersRequest{Role: role, Pagination: page}, &response)
		return response.Providers, response.Pagination, height, err
	})
}

// allPages reads every page at the height of the first, so that nothing is
// skipped or listed twice when a block arrives in between.
func allPages[T any](at int64, read func(at int64, page *query.PageRequest) ([]T, *query.PageResponse, int64, error)) ([]T, error) {
	var all []T
	for key := []byte(nil); ; {
		items, page, height, err := read(at, &query.PageRequest{Key: key, Limit: pageSize})
		if err != nil {
			return nil, err
		}
		all = append(all, items...)
		if key, at = page.GetNextKey(), height; len(key) == 0 {
			return all, nil
		}
	}
}
