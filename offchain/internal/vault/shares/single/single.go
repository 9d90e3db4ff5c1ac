// Package single is format 1 of a vault's shares: each share is a file in layout 2, under a deal of its own.
// A vault of format 2 still renews and repairs such shares with it, until they are moved to sets or replaced.
package single

import (
	"context"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Format implements shares.Format.
type Format struct{ client *placement.Client }

// New returns the format for a client's vault.
func New(client *placement.Client) *Format { return &Format{client} }

// dealMaker makes the deals of one write or one step of upkeep. It is safe for concurrent use.
type dealMaker struct {
	*placement.Chooser
	*Format
	// scratch is held while a volume is in a temporary file, so that only one is at a time.
	scratch sync.Mutex
}

func (s *Format) newDealMaker(ctx context.Context, state placement.State) (*dealMaker, error) {
	chooser, err := s.client.NewChooser(ctx, state, placement.Format1)
	return &dealMaker{Chooser: chooser, Format: s}, err
}
