package placement

import (
	"sync"
	"time"
)

// maxSkew is how far the local clock may be from the chain's time and still be believed.
const maxSkew = time.Hour

// Now returns the local clock's time, or ChainTime if the two are more than an hour apart.
// Use it to date things. To measure how long something has taken, use ChainTime.
func (c *Client) Now() time.Time {
	local, chain := c.network.Now(), c.ChainTime()
	if local.Sub(chain).Abs() > maxSkew {
		return chain
	}
	return local
}

// ChainTime returns the time of the last block that State has seen, plus the time that has passed
// since. Setting the local clock does not change it. Until a node has answered, it is the local time.
func (c *Client) ChainTime() time.Time { return c.clock.now() }

// EarlierTime returns the earlier of ChainTime and the local clock's time. Use it to decide that something
// is old enough to be destroyed, so that neither a wrong clock nor a lying node can bring that about alone.
func (c *Client) EarlierTime() time.Time {
	local, chain := c.network.Now(), c.ChainTime()
	if local.Before(chain) {
		return local
	}
	return chain
}

// clock follows the chain's time between ledgers, with the monotonic clock.
type clock struct {
	network Network

	mu sync.Mutex
	// block is the time of the last ledger, and seen is the uptime at which that was read.
	block time.Time
	seen  time.Duration
}

func (c *clock) set(block time.Time) {
	uptime := c.network.Uptime()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.block, c.seen = block, uptime
}

func (c *clock) now() time.Time {
	c.mu.Lock()
	block, seen := c.block, c.seen
	c.mu.Unlock()
	if block.IsZero() {
		return c.network.Now().Round(0) // Without its monotonic reading, it compares as a block's time does.
	}
	return block.Add(c.network.Uptime() - seen)
}
