package vaultcmd

import (
	"os"
	"runtime/debug"
)

// Each leaves room above what its command holds at once. Without them, garbage doubles the heap.
const (
	putHeap   = 176 << 20
	serveHeap = 288 << 20
)

// limitHeap sets what the collector aims to stay within, unless GOMEMLIMIT does.
func limitHeap(bytes int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(bytes)
	}
}
