package members

import (
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// holdReplaced is how long a replaced volume is kept if no owner's process releases it. One that
// compacts does so at once, unless it is killed before it has checked that no other home needs the volume.
const holdReplaced = 7 * 24 * time.Hour

// replaced reports whether a volume is no part of the vault, by its manifests or by the indexes.
func (f facts) replaced(p *placement.Placement) bool {
	return p.State == placement.Replaced || f.Released[p.ID]
}

// dispensable returns a test for the volumes that are replaced, and that nothing will need again.
func (f facts) dispensable() func(*placement.Placement) bool {
	protected := f.Protected()
	return func(p *placement.Placement) bool {
		held := !f.Released[p.ID] && f.Height-p.ReplacedAt < f.Blocks(holdReplaced)
		return f.replaced(p) && !held && !protected[p.ID]
	}
}

// volumesToDrop returns the volumes whose members are to be dropped, in that order. A drop erases the record of what
// a volume has replaced, and that would look live again if it had a record left. So each volume
// comes after those that it replaced. If those have deals of format 1, they must first be retired.
func (f facts) volumesToDrop() (drops []*placement.Placement, retire []placement.VolumeID) {
	dispensable, dropped := f.dispensable(), map[placement.VolumeID]bool{}
	var drop func(*placement.Placement) bool
	drop = func(p *placement.Placement) bool {
		if done, seen := dropped[p.ID]; seen {
			return done
		}
		dropped[p.ID] = false
		if !dispensable(p) {
			return false
		}
		var singles []placement.VolumeID
		for _, id := range p.Replaces {
			at := slices.IndexFunc(f.Placed, func(old *placement.Placement) bool { return old.ID == id })
			if at < 0 {
				continue
			}
			old := f.Placed[at]
			if old.OnSets && !drop(old) {
				return false
			}
			if old.HasSingles && !old.Retired && !slices.Contains(retire, id) {
				singles = append(singles, id)
			}
		}
		dropped[p.ID], drops, retire = true, append(drops, p), append(retire, singles...)
		return true
	}
	for _, p := range f.Placed {
		if p.OnSets {
			drop(p)
		}
	}
	return drops, retire
}

// needsCheckpoint reports whether the state has deals of format 1, and none of them matters any more.
func (f facts) needsCheckpoint() bool {
	dispensable := f.dispensable()
	matters := func(p *placement.Placement) bool {
		for _, deal := range p.Deals() {
			if deal.Endable {
				return true
			}
		}
		switch {
		case f.replaced(p):
			return !dispensable(p)
		case p.OnSets:
			return !f.allSettled(p)
		}
		return p.State == placement.Live || p.Running()
	}
	return f.Policy.Format == placement.Format2 && f.HasSingles() &&
		!slices.ContainsFunc(f.Placed, func(p *placement.Placement) bool { return p.HasSingles && matters(p) })
}
