package placement

import (
	"context"
	"maps"
	"slices"
)

// A volume has departed once the ledger no longer lists it, because its members are dropped or a checkpoint
// skips its deals. Its servers keep it for a while longer. That matters if one home has named a blob
// while another compacted it away, since the blob is then saved from the volume that was replaced.

// maxDeparted is how many departed volumes a client remembers.
const maxDeparted = 256

// withDeparted returns s with the newest of the volumes that only an earlier state has.
func (s State) withDeparted(earlier State) State {
	var departed []*Placement
	for _, v := range earlier.Volumes {
		if s.placements[v.ID] == nil && v.Whole {
			departed = append(departed, earlier.placements[v.ID])
		}
	}
	return s.withReplaced(departed[max(len(departed)-maxDeparted, 0):])
}

// withReplaced returns s with some more volumes, as departed ones. It changes neither s nor them.
func (s State) withReplaced(departed []*Placement) State {
	if len(departed) == 0 {
		return s
	}
	s.placements = maps.Clone(s.placements)
	volumes := make([]Volume, len(departed))
	for i, p := range departed {
		gone := *p
		gone.State, gone.Whole, gone.departed = Replaced, true, true
		s.placements[gone.ID], volumes[i] = &gone, gone.Volume
	}
	s.Volumes = append(volumes, s.Volumes...)
	return s
}

// Recall makes State list the departed volumes whose members have not left their sets yet.
// It reads more from the chain than State does, and is for when a blob is in no live volume.
func (c *Client) Recall(ctx context.Context) error {
	state, err := c.State(ctx)
	if err != nil || state.Stale != nil || len(state.Sets) == 0 {
		return err
	}
	dropped, err := c.network.Dropped(ctx)
	if err != nil {
		return err
	}
	p := parser{byID: map[VolumeID]*Placement{}}
	if err := p.addMembers(dropped); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state = c.state.withReplaced(slices.DeleteFunc(p.finish(), func(v *Placement) bool { return c.state.placements[v.ID] != nil }))
	return nil
}

// Release says that the vault's indexes name these volumes as replaced, and that no file needs anything that only they have.
// Only a holder of the content key can know that. Upkeep with this client may then drop their members at once.
// It replaces the list of the call before.
func (c *Client) Release(volumes []VolumeID) {
	released := make(map[VolumeID]bool, len(volumes))
	for _, id := range volumes {
		released[id] = true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.released = released
}

// Released returns the volumes of the last call of Release. The caller must not change the result.
func (c *Client) Released() map[VolumeID]bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.released
}
