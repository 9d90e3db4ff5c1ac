package shares

import (
	"context"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/members"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Unmoved returns the live volumes of a state that are not on sets, and could be.
func Unmoved(state placement.State) (volumes []placement.Volume) {
	for _, p := range state.Placements() {
		if p.State == placement.Live && !p.OnSets && members.Fits(p.Spread, p.Size) {
			volumes = append(volumes, p.Volume)
		}
	}
	return volumes
}

// QuoteMove prices Move for some volumes, under a state's policy. That need not be on chain yet.
func (c *Client) QuoteMove(ctx context.Context, state placement.State, volumes []placement.Volume) (placement.Quote, error) {
	if len(volumes) == 0 {
		return c.Free(ctx)
	}
	return c.members.QuoteVolumes(ctx, state, volumes)
}

// Move reads a volume of format 1 from its servers, and puts all its shares in sets with one transaction.
// Its old deals run on until upkeep has seen the new shares handed over. progress is as for Place.
func (c *Client) Move(ctx context.Context, id placement.VolumeID, progress func(done int64)) error {
	state, err := c.CurrentState(ctx)
	switch {
	case err != nil:
		return err
	case state.Policy.Format != placement.Format2:
		return fmt.Errorf("volume %s cannot move to sets: %w", id, placement.ErrFormat1)
	case state.Placement(id) == nil:
		return placement.NoDeal(id)
	}
	return c.members.Move(ctx, state, state.Placement(id), progress)
}
