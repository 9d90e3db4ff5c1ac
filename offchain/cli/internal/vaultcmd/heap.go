package vaultcmd

import (
	"os"
	"runtime/debug"
)

// Each leaves room above what is in use at once. Without a limit, garbage doubles the heap.
const (
	putHeap   = 56 << 20
	serveHeap = 168 << 20
	// shareHeap is for each share of a volume, as they are all uploaded together.
	shareHeap = 20 << 20
)

// limitHeap sets what the collector aims to stay within, unless GOMEMLIMIT does.
func (s *session) limitHeap(base int64) error {
	if os.Getenv("GOMEMLIMIT") != "" {
		return nil
	}
	state, err := s.shelf.State(s.ctx)
	if err == nil {
		debug.SetMemoryLimit(base + shareHeap*int64(state.Policy.Spread.N))
	}
	return err
}
