package chain

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

// blockTimeSpan is the number of recent blocks that BlockTime looks at: the
// most that a node returns for one request.
const blockTimeSpan = 20

// Height is the last block whose state can be read. It never goes back.
func (c *Client) Height(ctx context.Context) (int64, error) {
	for _, spare := range c.ranked()[1:] {
		spare.probe(ctx)
	}
	floor := c.seen()
	if _, err := ask(ctx, c, func(ctx context.Context, n *node) (int64, error) {
		height, err := committedHeight(ctx, n)
		if err != nil {
			return 0, err
		}
		return height, c.advance(height, floor)
	}); err != nil {
		return 0, err
	}
	height := c.seen()
	if stall := c.pulse.beat(height, time.Now()); stall != "" {
		c.stillWaiting(stall)
	}
	return height, nil
}

// WaitHeight returns the height once it is at least the given one. It waits
// through a halt of the chain, saying so, but returns ErrUnavailable if no node answers.
func (c *Client) WaitHeight(ctx context.Context, atLeast int64) (int64, error) {
	for {
		height, err := c.Height(ctx)
		if err != nil || height >= atLeast {
			return height, err
		}
		if !wait.For(ctx, pollInterval) {
			return 0, ctx.Err()
		}
	}
}

// BlockTime is the mean time between recent blocks, leaving out any halt.
func (c *Client) BlockTime(ctx context.Context) (time.Duration, error) {
	// Block 1 bears the genesis time, so the first gap that counts ends at block 3.
	height, err := c.WaitHeight(ctx, 3)
	if err != nil {
		return 0, err
	}
	gaps, err := c.recentGaps(ctx, height)
	if errors.Is(err, errNotKept) { // A node that has just state-synced soon has some.
		if height, err = c.WaitHeight(ctx, height+2); err == nil {
			gaps, err = c.recentGaps(ctx, height)
		}
	}
	if err != nil {
		return 0, err
	}
	return typicalGap(gaps), nil
}

func (c *Client) recentGaps(ctx context.Context, height int64) ([]time.Duration, error) {
	return ask(ctx, c, func(ctx context.Context, n *node) ([]time.Duration, error) {
		info, err := n.rpc.BlockchainInfo(ctx, max(2, height-blockTimeSpan+1), height)
		if answered(err) || err == nil && len(info.BlockMetas) < 2 {
			return nil, fmt.Errorf("%w enough blocks to time", errNotKept)
		}
		if err != nil {
			return nil, err
		}
		var gaps []time.Duration
		for i := 1; i < len(info.BlockMetas); i++ {
			gaps = append(gaps, info.BlockMetas[i-1].Header.Time.Sub(info.BlockMetas[i].Header.Time))
		}
		return gaps, nil
	})
}

// typicalGap is the mean of the gaps that are within five times the median.
func typicalGap(gaps []time.Duration) time.Duration {
	slices.Sort(gaps)
	median := gaps[(len(gaps)-1)/2]
	var sum, count time.Duration
	for _, gap := range gaps {
		if gap <= 5*max(median, time.Millisecond) {
			sum += gap
			count++
		}
	}
	return max(sum/count, time.Millisecond)
}
