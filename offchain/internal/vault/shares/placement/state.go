package placement

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// State is a vault as the chain has it at one height.
type State struct {
	Height int64
	// Time is the time of the block at Height, and BlockTime is the usual time between blocks.
	Time      time.Time
	BlockTime time.Duration
	// Stale is Ledger.Stale. A stale state is good for reading, but nothing is paid for or ended on it.
	Stale  error
	Policy Policy
	// Volumes has every volume that ever had a deal, in the order of their first deals.
	Volumes []Volume

	placements map[VolumeID]*Placement
}

// Placement returns a volume with its deals, or nil if it never had one. The caller must not change it.
func (s State) Placement(id VolumeID) *Placement { return s.placements[id] }

// Placements returns the placement of each of s.Volumes.
func (s State) Placements() []*Placement {
	placements := make([]*Placement, len(s.Volumes))
	for i, v := range s.Volumes {
		placements[i] = s.placements[v.ID]
	}
	return placements
}

// State reads the vault from the chain. The result is never older than anything that this
// client has done or seen. The caller must not change it.
func (c *Client) State(ctx context.Context) (State, error) {
	ledger, err := c.network.Ledger(ctx)
	if err != nil {
		return State{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if ledger.Stale == nil && ledger.Height >= c.state.Height {
		c.clock.set(ledger.Time)
	}
	if c.state.placements == nil || ledger.Height > c.state.Height {
		c.refunded = sdkmath.ZeroInt()
		for _, deal := range ledger.Deals {
			c.refunded = c.refunded.Add(deal.Refund)
		}
		state, err := c.parseLedger(ledger)
		if err != nil {
			// An old copy proves nothing. The vault may have been made since.
			return State{}, cmp.Or(staleError(ledger.Stale), err)
		}
		c.state = state
	}
	state := c.state
	state.Stale = ledger.Stale
	return state, nil
}

// CurrentState is State for callers that change the vault or judge it. If the state is stale, it fails with ErrStale.
func (c *Client) CurrentState(ctx context.Context) (State, error) {
	state, err := c.State(ctx)
	if err := cmp.Or(err, staleError(state.Stale)); err != nil {
		return State{}, err
	}
	return state, nil
}

// staleError returns nil if cause is nil.
func staleError(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrStale, cause)
}

// parseLedger sorts the deals into the policy and the volumes. The caller holds c.mu.
func (c *Client) parseLedger(ledger Ledger) (state State, err error) {
	state = State{Height: ledger.Height, Time: ledger.Time, BlockTime: ledger.BlockTime, placements: map[VolumeID]*Placement{}}
	var (
		policy  Deal
		ordered []*Placement
	)
	for _, deal := range ledger.Deals {
		if manifest.IsPolicy(deal.Label) {
			policy = deal
			continue
		}
		share, known := c.labels[deal.ID]
		if !known {
			if share, err = manifest.ParseShare(deal.Label); err != nil {
				return State{}, fmt.Errorf("deal %d: %w", deal.ID, err)
			}
			c.labels[deal.ID] = share
		}
		p := state.placements[share.Volume]
		if p == nil {
			p = newPlacement(share)
			state.placements[share.Volume], ordered = p, append(ordered, p)
		}
		// If the spread was changed while two processes placed the same volume, their deals disagree.
		// Only those that agree with the volume's first deal count.
		if share.Spread == p.Spread && slices.Equal(share.Hashes, p.Hashes) {
			p.Shares[share.Number] = append(p.Shares[share.Number], deal)
		}
	}
	if policy.Label == nil {
		return State{}, ErrNoPolicy
	}
	if state.Policy, err = manifest.ParsePolicy(policy.Label); err != nil {
		return State{}, fmt.Errorf("the policy in deal %d: %w", policy.ID, err)
	}

	setStates(state.placements)
	for _, p := range ordered {
		for _, deals := range p.Shares {
			slices.Reverse(deals)
		}
		state.Volumes = append(state.Volumes, p.Volume)
	}
	return state, nil
}

// knownPlacement returns a volume's deals as they were last seen. It reads the chain only for a volume that is new to it.
func (c *Client) knownPlacement(ctx context.Context, id VolumeID) (*Placement, error) {
	c.mu.Lock()
	p := c.state.Placement(id)
	c.mu.Unlock()
	if p != nil {
		return p, nil
	}
	state, err := c.State(ctx)
	if err == nil && state.Placement(id) == nil {
		err = cmp.Or(staleError(state.Stale), noDeal(id))
	}
	return state.Placement(id), err
}

func noDeal(id VolumeID) error { return fmt.Errorf("%w of volume %s: it has no deal", ErrLost, id) }
