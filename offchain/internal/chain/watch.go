package chain

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// retryInterval is the pause after a poll that failed.
	retryInterval = 250 * time.Millisecond
	// Up to fewDeals are all read at each block. More are all read every
	// rereadAfter blocks, after a failure and after more than maxGap blocks at once,
	// and otherwise only those that a block touched: a node cannot run a block
	// while it answers a query.
	fewDeals, rereadAfter, maxGap = 50, 25, 5
)

// Snapshot is one party's active deals as of a block. It leaves out the proposed
// ones, of which strangers can make any number without the party's consent.
type Snapshot struct {
	Height int64
	// Deals are in order of id. One that was in an earlier snapshot and is not in
	// this one has ended.
	Deals []types.Deal
}

func (c *Client) activeAt(ctx context.Context, height int64, party string, role types.Party) (Snapshot, error) {
	deals, err := c.dealsAt(ctx, height, types.QueryDealsRequest{Party: party, Role: role, Status: types.StatusActive})
	return Snapshot{Height: height, Deals: deals}, err
}

// Watch calls visit with a snapshot after each new block until ctx ends, and
// outlasts any failure of the nodes. Heights rise, and are skipped when blocks
// come faster than they are read, so visit should return quickly and act on
// the state that it is given. It must not change the deals.
func (c *Client) Watch(ctx context.Context, party string, role types.Party, visit func(Snapshot)) {
	var last Snapshot
	var readWhole int64
	for failing := false; ; {
		height, err := c.WaitHeight(ctx, last.Height+1)
		var next Snapshot
		if err == nil && !failing && len(last.Deals) > fewDeals && height <= last.Height+maxGap && height < readWhole+rereadAfter {
			next, err = c.update(ctx, last, height, party, role)
		} else if err == nil {
			next, err = c.activeAt(ctx, height, party, role)
			readWhole = height
		}
		switch {
		case ctx.Err() != nil:
			return
		case err == nil && failing:
			c.log.Info("reading the chain again", "height", height)
		case err != nil && !failing:
			c.log.Warn("cannot read the chain; still trying", "error", err)
		}
		if failing = err != nil; !failing {
			last = next
			visit(last)
		} else if !wait.For(ctx, retryInterval) {
			return
		}
	}
}
