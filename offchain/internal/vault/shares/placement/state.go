package placement

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// A deal is renewed in the last 1/renewalParts of its length, but no earlier than maxRenewalLead before its end.
const renewalParts, maxRenewalLead = 3, 30 * 24 * time.Hour

// RenewalLead returns how long before its end a deal of some length is due for renewal.
func RenewalLead(length time.Duration) time.Duration { return min(length/renewalParts, maxRenewalLead) }

// State is a vault as the chain has it at one height.
type State struct {
	Height int64
	// Time is the time of the block at Height, and BlockTime is the usual time between blocks.
	Time      time.Time
	BlockTime time.Duration
	// Stale is Ledger.Stale. A stale state is good for reading, but nothing is paid for or ended on it.
	Stale  error
	Policy Policy
	// Volumes has every volume that has a deal or a member in the ledger, oldest first.
	// Before those come the ones that have departed, as far as this process knows them.
	Volumes []Volume
	// Sets is Ledger.Sets.
	Sets []Set
	// Checkpoint would let later readers skip every deal of this state but the policy and the sets.
	Checkpoint manifest.Checkpoint

	placements map[VolumeID]*Placement
}

// Placement returns a volume with its deals, or nil if the state has none. The caller must not change it.
func (s State) Placement(id VolumeID) *Placement { return s.placements[id] }

// PlacementOf is Placement for a volume that is to be placed. If the state has none, it returns one without deals, in the policy's spread.
func (s State) PlacementOf(sealed Sealed) (*Placement, error) {
	p := s.Placement(sealed.ID)
	if p == nil {
		return NewPlacement(Volume{ID: sealed.ID, Size: sealed.Size, Spread: s.Policy.Spread, Replaces: sealed.Replaces}), nil
	}
	if p.Size != sealed.Size {
		return nil, fmt.Errorf("volume %s has %d bytes on chain, and %d here", sealed.ID, p.Size, sealed.Size)
	}
	return p, nil
}

// Placements returns the placement of each of s.Volumes that has not departed.
func (s State) Placements() []*Placement {
	placements := make([]*Placement, 0, len(s.Volumes))
	for _, v := range s.Volumes {
		if p := s.placements[v.ID]; !p.departed {
			placements = append(placements, p)
		}
	}
	return placements
}

// HasSingles reports whether some volume has deals of format 1 that no checkpoint skips.
func (s State) HasSingles() bool {
	return slices.ContainsFunc(s.Placements(), func(p *Placement) bool { return p.HasSingles })
}

// Set returns the set with an id, and whether the state has it.
func (s State) Set(id uint64) (Set, bool) {
	if at := slices.IndexFunc(s.Sets, func(set Set) bool { return set.ID == id }); at >= 0 {
		return s.Sets[at], true
	}
	return Set{}, false
}

// NewVolumes returns volumes of some sealed sizes as the policy would spread them, for a price.
func (s State) NewVolumes(sizes []int64) []Volume {
	volumes := make([]Volume, len(sizes))
	for i, size := range sizes {
		volumes[i] = Volume{Size: size, Spread: s.Policy.Spread}
	}
	return volumes
}

// Blocks returns how many blocks are made in some time.
func (s State) Blocks(d time.Duration) int64 { return int64(d / s.BlockTime) }

// TimeUntil returns about how long it takes to reach a height.
func (s State) TimeUntil(height int64) time.Duration {
	return time.Duration(min(height-s.Height, s.Blocks(math.MaxInt64))) * s.BlockTime
}

// RenewalHeight returns the height from which an ACTIVE deal is due for renewal.
func (s State) RenewalHeight(d Deal) int64 {
	return d.End - min((d.End-d.Opened)/renewalParts, s.Blocks(maxRenewalLead))
}

// Lasting reports whether a deal is ACTIVE, is not under notice, and is not due for renewal.
func (s State) Lasting(d Deal) bool { return d.Active() && s.Height < s.RenewalHeight(d) }

// Good reports whether a deal is lasting and still has its auditor. It says nothing about the copy.
func (s State) Good(d Deal) bool { return s.Lasting(d) && !d.Dismissed }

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
		state, err := parseLedger(ledger)
		if err != nil {
			// An old copy proves nothing. The vault may have been made since.
			return State{}, cmp.Or(staleError(ledger.Stale), err)
		}
		c.refunded, c.state = refundsIn(ledger), state.withDeparted(c.state)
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
		err = cmp.Or(staleError(state.Stale), NoDeal(id))
	}
	return state.Placement(id), err
}

// NoDeal returns the error for a volume that the chain does not know.
func NoDeal(id VolumeID) error { return fmt.Errorf("%w of volume %s: it has no deal", ErrLost, id) }
