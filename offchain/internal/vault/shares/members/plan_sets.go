package members

import (
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// The next set with a server is opened when less than 1/spareParts of the last one is free, so that no write has to wait for it.
	spareParts = 16
	// unusedLife is how long a new set is left empty for the write that opened it, which may be a slow one.
	unusedLife = 24 * time.Hour
)

// goodSets returns a server's sets that are lasting and audited, the best for a new share last.
func (f facts) goodSets(server string) []placement.Set {
	sets := slices.DeleteFunc(slices.Clone(f.Sets), func(set placement.Set) bool { return set.Server != server || !f.Good(set.Deal) })
	slices.SortFunc(sets, func(a, b placement.Set) int { return compareSets(f.State, a, b) })
	return sets
}

func (f facts) trusted(server string) bool { return f.Eligible[server] && !f.Distrusted[server] }

func roomy(set placement.Set) bool { return set.Room*spareParts >= set.Room+set.Shares }

// setsToMerge returns the sets whose shares are to join a fuller set on the same server. Two sets are sparse if they
// would fill half of one. Members that are leaving count, since a vault that writes much needs the room.
func (f facts) setsToMerge() map[uint64]bool {
	merging := map[uint64]bool{}
	for _, server := range f.Policy.Servers {
		sets := slices.DeleteFunc(f.goodSets(server), func(set placement.Set) bool { return set.Staying() == 0 || !set.Accepts() })
		if len(sets) > 1 && f.trusted(server) {
			if least, best := sets[0], sets[len(sets)-1]; least.Shares+best.Shares <= (best.Shares+best.Room)/2 {
				merging[least.ID] = true
			}
		}
	}
	return merging
}

// serversToOpen returns the servers whose sets are nearly full, and that have no next one on its way.
func (f facts) serversToOpen() []string {
	return slices.DeleteFunc(slices.Clone(f.Policy.Servers), func(server string) bool {
		sets := f.goodSets(server)
		pending := slices.ContainsFunc(f.Sets, func(set placement.Set) bool { return set.Server == server && set.Pending() })
		return !f.trusted(server) || len(sets) == 0 || pending || slices.ContainsFunc(sets, roomy)
	})
}

// setsToEnd returns the sets that have no share, and are about to get none.
func (f facts) setsToEnd() (ends []placement.Deal) {
	for _, set := range f.Sets {
		if set.Endable && !set.Pending() && set.Staying() == 0 && !f.awaitsShares(set) {
			ends = append(ends, set.Deal)
		}
	}
	return ends
}

// awaitsShares reports whether an empty set is the one that its server's next shares will join.
// If two processes have each opened one, either may be about to fill its own, so both are left for a period.
func (f facts) awaitsShares(empty placement.Set) bool {
	if !empty.Used && empty.Period == 1 && f.Good(empty.Deal) {
		return true
	}
	sets := slices.DeleteFunc(f.goodSets(empty.Server), func(set placement.Set) bool { return !roomy(set) })
	if len(sets) == 0 || sets[len(sets)-1].ID != empty.ID || !f.Eligible[empty.Server] {
		return false
	}
	inUse := slices.ContainsFunc(f.Sets, func(set placement.Set) bool { return set.Server == empty.Server && set.Staying() > 0 })
	return inUse || !empty.Used && f.Height-empty.Opened < f.Blocks(unusedLife)
}

// damagedSets returns the sets whose own file is to be repaired.
func (f facts) damagedSets() []placement.Set {
	return slices.DeleteFunc(slices.Clone(f.Sets), func(set placement.Set) bool { return !f.Copies[set.File].Repairable })
}
