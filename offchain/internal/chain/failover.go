package chain

import (
	"context"
	"errors"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

// catchUpPatience is how long a request waits when the only nodes that answer are behind.
const catchUpPatience = 3 * time.Second

// ask runs a request that is safe to repeat, on as many nodes as it takes. The
// request returns an error only if another node might do better.
func ask[T any](ctx context.Context, c *Client, request func(context.Context, *node) (T, error)) (T, error) {
	giveUp := time.Now().Add(catchUpPatience)
	for {
		answer, failures := askEach(ctx, c, request)
		switch {
		case failures == nil:
			return answer, nil
		case ctx.Err() != nil:
			return answer, ctx.Err()
		case !errors.Is(failures, errBehind) || time.Now().After(giveUp):
			return answer, &unavailable{failures}
		}
		if !wait.For(ctx, pollInterval) {
			return answer, ctx.Err()
		}
	}
}

// askEach returns the first answer. It turns to the next node when one fails,
// and also when one is slow, without giving up on the slow one.
func askEach[T any](ctx context.Context, c *Client, request func(context.Context, *node) (T, error)) (T, error) {
	type outcome struct {
		node   *node
		answer T
		err    error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	nodes := c.ranked()
	outcomes := make(chan outcome, len(nodes))
	var failures []error
	for asked := 0; len(failures) < len(nodes); {
		var hedge <-chan time.Time
		if asked < len(nodes) {
			go func(n *node) {
				answer, err := call(ctx, n, request)
				outcomes <- outcome{n, answer, err}
			}(nodes[asked])
			asked++
			hedge = time.After(hedgeDelay)
		}
		select {
		case <-hedge:
		case o := <-outcomes:
			if o.err == nil {
				c.prefer(o.node)
				return o.answer, nil
			}
			failures = append(failures, o.err)
		}
	}
	var none T
	return none, errors.Join(failures...)
}
