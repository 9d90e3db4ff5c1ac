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
func limitHeap(base int64, shares int) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(base + shareHeap*int64(shares))
	}
}
