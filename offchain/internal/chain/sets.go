package chain

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Roster returns the ids and sizes of a set's members, or ErrNotFound unless the set is active.
func (c *Client) Roster(ctx context.Context, dealID uint64) (types.QueryRosterResponse, error) {
	var response types.QueryRosterResponse
	_, err := c.query(ctx, auditService+"Roster", latest, &types.QueryRosterRequest{DealId: dealID}, &response)
	return response, err
}

// Sampled returns the members that a period of a set samples. The chain has that
// list only while the period runs, so for any other it returns ErrNotFound.
func (c *Client) Sampled(ctx context.Context, dealID uint64, period uint32) (types.MemberList, error) {
	roster, err := c.Roster(ctx, dealID)
	if err != nil {
		return nil, err
	}
	if roster.Period != period {
		return nil, notFound("deal %d is in period %d, and the chain lists the members of no other period", dealID, roster.Period)
	}
	return roster.Sampled, nil
}

// SampledHash returns the hash of the members that a period of a set samples or
// sampled. It returns ErrNotFound if the period has not begun, or has been pruned.
func (c *Client) SampledHash(ctx context.Context, dealID uint64, period uint32) ([]byte, error) {
	if hash, err := c.recordedHash(ctx, dealID, period); !errors.Is(err, ErrNotFound) {
		return hash, err
	}
	switch sampled, err := c.Sampled(ctx, dealID, period); {
	case err == nil:
		return sampled.Hash(), nil
	case errors.Is(err, ErrNotFound): // The period may have ended between the two queries.
		return c.recordedHash(ctx, dealID, period)
	default:
		return nil, err
	}
}

// recordedHash reads one period's record. The key of a page of periods is the number of its first.
func (c *Client) recordedHash(ctx context.Context, dealID uint64, period uint32) ([]byte, error) {
	var response types.QueryPeriodsResponse
	request := &types.QueryPeriodsRequest{DealId: dealID, Pagination: &query.PageRequest{Key: binary.BigEndian.AppendUint32(nil, period), Limit: 1}}
	if _, err := c.query(ctx, auditService+"Periods", latest, request, &response); err != nil {
		return nil, err
	}
	if len(response.Periods) == 0 || response.Periods[0].Number != period {
		return nil, notFound("the chain has no record of period %d of deal %d", period, dealID)
	}
	return response.Periods[0].MembersHash, nil
}

// Member returns a file's record in a set, or ErrNotFound if the set does not hold the file.
func (c *Client) Member(ctx context.Context, dealID uint64, file por.FileID) (types.Member, error) {
	var response types.QueryMemberResponse
	request := &types.QueryMemberRequest{DealId: dealID, FileId: hex.EncodeToString(file[:])}
	if _, err := c.query(ctx, auditService+"Member", latest, request, &response); err != nil {
		return types.Member{}, err
	}
	if response.Member == nil {
		return types.Member{}, notFound("deal %d does not hold file %x", dealID, file[:])
	}
	return *response.Member, nil
}

// Members lists a set's members as of one block, in the order in which they joined.
func (c *Client) Members(ctx context.Context, dealID uint64) ([]types.Member, error) {
	return c.members(ctx, latest, types.QueryMembersRequest{DealId: dealID}, 0)
}

// StayingMembers lists the members that are not dropped at a height, from the one with a given number on.
func (c *Client) StayingMembers(ctx context.Context, height int64, dealID, from uint64) ([]types.Member, error) {
	return c.members(ctx, height, types.QueryMembersRequest{DealId: dealID, Staying: true}, from)
}

func (c *Client) members(ctx context.Context, height int64, request types.QueryMembersRequest, from uint64) ([]types.Member, error) {
	return allPages(height, func(at int64, page *query.PageRequest) ([]types.Member, *query.PageResponse, int64, error) {
		if request.Pagination = page; page.Key == nil {
			page.Key = binary.BigEndian.AppendUint64(nil, from)
		}
		var response types.QueryMembersResponse
		height, err := c.query(ctx, auditService+"Members", at, &request, &response)
		return response.Members, response.Pagination, height, err
	})
}

// SetsOf lists an owner's sets that at a height have not ended, or still have members.
func (c *Client) SetsOf(ctx context.Context, height int64, owner string) ([]types.Deal, error) {
	return c.dealsAt(ctx, height, types.QueryDealsRequest{Party: owner, Role: types.PartyOwner, Sets: true})
}

// notFound is an error that matches ErrNotFound.
func notFound(format string, args ...any) error {
	return &queryError{reason: fmt.Sprintf(format, args...), notFound: true}
}
