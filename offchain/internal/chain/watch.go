package chain

import (
	"context"
	"errors"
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

// reader takes one party's snapshots in the cheapest way that the nodes allow.
type reader struct {
	client  *Client
	party   string
	role    types.Party
	wholeAt int64 // the height from which all deals are to be read again
	warned  bool
}

func (r *reader) snapshot(ctx context.Context, last Snapshot, height int64) (Snapshot, error) {
	if len(last.Deals) > fewDeals && height <= last.Height+maxGap && height < r.wholeAt {
		next, err := r.client.update(ctx, last, height, r.party, r.role)
		if err == nil {
			return next, nil
		}
		if errors.Is(err, errNotKept) && !r.warned {
			r.warned = true
			r.client.log.Warn("reading every deal at each block, which is slower", "reason", reasons(err))
		}
	}
	next, err := r.client.activeAt(ctx, height, r.party, r.role)
	if err == nil {
		r.wholeAt = height + rereadAfter
	}
	return next, err
}

// Watch calls visit with a snapshot after each new block until ctx ends, and
// outlasts any failure of the nodes. Heights rise, and are skipped when blocks
// come faster than they are read, so visit should return quickly and act on
// the state that it is given. It must not change the deals.
func (c *Client) Watch(ctx context.Context, party string, role types.Party, visit func(Snapshot)) {
	var last Snapshot
	read := reader{client: c, party: party, role: role}
	for failing := false; ; {
		height, err := c.WaitHeight(ctx, last.Height+1)
		var next Snapshot
		if err == nil {
			next, err = read.snapshot(ctx, last, height)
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
