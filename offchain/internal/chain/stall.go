package chain

import (
	"fmt"
	"sync"
	"time"
)

const (
	// A chain has stalled when it makes no block for stallTime, or for
	// stallGaps times as long as its last one took if that is more.
	stallTime, stallGaps = 10 * time.Second, 5
	// remindInterval spaces the notices of one stall.
	remindInterval = time.Minute
)

// pulse notices when the height stops rising. It is safe for concurrent use.
type pulse struct {
	mu     sync.Mutex
	height int64
	since  time.Time // when that height was first seen
	due    time.Time // when to say that there is no other
}

// beat takes the present height, and returns what a user who waits should hear, if anything.
func (p *pulse) beat(height int64, now time.Time) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if height > p.height {
		var gap time.Duration
		if p.height != 0 {
			gap = now.Sub(p.since) / time.Duration(height-p.height)
		}
		p.height, p.since, p.due = height, now, now.Add(max(stallTime, stallGaps*gap))
	}
	if p.height == 0 || now.Before(p.due) {
		return ""
	}
	p.due = now.Add(remindInterval)
	return fmt.Sprintf("no block has followed %d for %s: the chain has halted, or the node is cut off from it", p.height, now.Sub(p.since).Round(time.Second))
}

// stillWaiting tells the user why a call takes long.
func (c *Client) stillWaiting(reason string) {
	c.log.Warn("still waiting", "reason", reason)
	if c.notice != nil {
		c.notice("Still waiting, but " + reason + ".")
	}
}
