package txwait

import (
	"fmt"
	"io"
	"time"
)

const (
	// stallTime is how long the chain may make no block before the user hears of it.
	stallTime = 10 * time.Second
	// overdueBlocks is how many may pass over a transaction, likewise.
	overdueBlocks = 8
)

// A vigil keeps the likeliest reason why a transaction is in no block, and tells each new one once.
type vigil struct {
	progress io.Writer
	sent     int64 // the height at which the node took the transaction
	height   int64
	since    time.Time // when that height was first seen
	reason   string
}

// observe takes the outcome of one look at the node.
func (v *vigil) observe(height int64, err error, now time.Time) {
	if height > v.height || v.since.IsZero() {
		v.height, v.since = height, now
	}
	switch {
	case err != nil:
		v.tell("the node fails: " + err.Error())
	case now.Sub(v.since) > stallTime:
		v.tell(fmt.Sprintf("no block has followed %d: the chain has halted, or the node is cut off from it or catching up", v.height))
	case v.height >= v.sent+overdueBlocks:
		v.tell("blocks pass it over: the validators may ask more for gas than this node, or the node may not pass transactions on")
	}
}

func (v *vigil) tell(reason string) {
	if reason != v.reason {
		fmt.Fprintf(v.progress, "Still waiting, but %s.\n", reason)
	}
	v.reason = reason
}
