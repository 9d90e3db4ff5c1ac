package vaultcmd

import (
	"context"
	"os"
	"runtime/debug"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// Each leaves room above what is in use at once. Without a limit, garbage doubles the heap.
const (
	commandHeap = 56 << 20
	serveHeap   = 168 << 20
	// shareHeap is for each share of a volume, as they are all uploaded together.
	shareHeap = 20 << 20
	// usualShares is what every command has room for. One that uploads full volumes makes room for the vault's number.
	usualShares = 6
)

// limitHeap sets what the collector aims to stay within, unless GOMEMLIMIT does.
func limitHeap(base int64, shares int) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(base + shareHeap*int64(max(shares, usualShares)))
	}
}

// limitHeapFor sets a command's limit for a vault's spread. If that cannot be read now, the usual one stands in.
func limitHeapFor(ctx context.Context, v *wiring.Vault) {
	state, _ := v.Client.State(ctx) // The command meets the same error again.
	limitHeap(commandHeap, state.Policy.Spread.N)
}
