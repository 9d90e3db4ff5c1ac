package network

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"
)

const (
	// slowestLink is the fewest bytes a second that all of a process's transfers must
	// move together. It is 64 kbit/s.
	slowestLink = 8 << 10
	// transferLeeway is the time that a transfer gets on top of what its size needs.
	transferLeeway = 10 * time.Minute
)

var errTooSlow = fmt.Errorf("the transfer moved less than its part of 64 kbit/s, so the server or this machine's link is too slow: %w", context.DeadlineExceeded)

// transfers limits how long transfers may take. Without a limit, a server could send a
// few bytes a minute, never stall, and so keep upkeep from renewing the vault's deals.
type transfers struct {
	leeway  time.Duration
	running atomic.Int64
}

// start begins a transfer of size bytes, which the caller ends by calling done. The
// context is cancelled with errTooSlow once the transfer has used up its time.
func (t *transfers) start(ctx context.Context, size int64) (_ context.Context, done func()) {
	return t.startWithLeeway(ctx, size, t.leeway)
}

func (t *transfers) startWithLeeway(ctx context.Context, size int64, leeway time.Duration) (_ context.Context, done func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	t.running.Add(1)
	go func() {
		left := leeway + time.Duration(size/slowestLink)*time.Second
		// Counting ticks leaves out the time during which the process is suspended.
		for tick := min(left, time.Second); left > 0; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(tick):
				// Transfers share the link, so each is charged only its part of the time.
				left -= tick / time.Duration(max(t.running.Load(), 1))
			}
		}
		cancel(errTooSlow)
	}()
	return ctx, func() {
		cancel(nil)
		t.running.Add(-1)
	}
}
