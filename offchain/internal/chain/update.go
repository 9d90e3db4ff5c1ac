package chain

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// listedPerQuery is about how many deals can be listed for the cost of asking for one.
const listedPerQuery = 8

// update brings a snapshot to a later height. The events of the blocks in
// between say which deals to read again; what is in them comes from state.
func (c *Client) update(ctx context.Context, last Snapshot, height int64, party string, role types.Party) (Snapshot, error) {
	deals := make(map[uint64]types.Deal, len(last.Deals))
	for _, deal := range last.Deals {
		deals[deal.ID] = deal
	}
	touched := make(map[uint64]bool)
	for block := last.Height + 1; block <= height; block++ {
		events, err := c.events(ctx, block)
		if err != nil {
			return Snapshot{}, err
		}
		for _, event := range events {
			id := dealOf(event)
			if _, active := deals[id]; active || opens(event) {
				touched[id] = true
			}
		}
		if len(touched) > max(len(deals), fewDeals)/listedPerQuery {
			return c.activeAt(ctx, height, party, role)
		}
	}
	for id := range touched {
		var response types.QueryDealResponse
		if _, err := c.query(ctx, auditService+"Deal", height, &types.QueryDealRequest{Id: id}, &response); err != nil {
			return Snapshot{}, err
		}
		if deals[id] = response.Deal; response.Deal.Status != types.StatusActive || response.Deal.Address(role) != party {
			delete(deals, id)
		}
	}
	return Snapshot{Height: height, Deals: slices.SortedFunc(maps.Values(deals), func(a, b types.Deal) int {
		return cmp.Compare(a.ID, b.ID)
	})}, nil
}

// events are those of a block's transactions and hooks.
func (c *Client) events(ctx context.Context, height int64) ([]abci.Event, error) {
	results, err := c.blockResults(ctx, height)
	if err != nil {
		return nil, err
	}
	events := results.FinalizeBlockEvents
	for _, tx := range results.TxsResults {
		events = append(events, tx.Events...)
	}
	return events, nil
}

// dealOf returns the deal that an event says has changed, or 0.
func dealOf(event abci.Event) uint64 {
	for _, attribute := range event.Attributes {
		if attribute.Key == types.AttributeKeyDealID {
			// A typed event's values are in JSON.
			if id, err := strconv.ParseUint(strings.Trim(attribute.Value, `"`), 10, 64); err == nil {
				return id
			}
		}
	}
	return 0
}

// opens reports whether an event tells of a deal that became active, whoever its parties are.
func opens(event abci.Event) bool {
	return event.Type == proto.MessageName(&types.EventChannelOpened{})
}
