package log

import (
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// The volumes of each tier are tierWidth times as large as those of the tier below, and that many of them are merged.
	tierWidth = 8
	// lowestTier is the size below which a volume is in tier 0.
	lowestTier = 4 << 10
	// A volume is worth rewriting once more than 1/deadPart of it is dead.
	deadPart = 4
)

func (s Size) total() int64 { return s.Data + s.Index }

func (s Size) tier() (tier int) {
	for size := s.total(); size >= lowestTier; size /= tierWidth {
		tier++
	}
	return tier
}

// Purged reports whether the volume has anything that a purge must remove.
func (u Usage) Purged() bool { return u.PurgedBlobs || u.PurgedRecords }

// wasteful does not count a small index of dead records, which the tiers take care of.
func (u Usage) wasteful(full Size) bool {
	return (u.Held.total()-u.Needed.total())*deadPart > u.Held.total() && (u.Needed.Data < u.Held.Data || u.Held.Index > full.Index/smallPart)
}

// mergeable reports whether tierWidth such volumes fit in one.
func (u Usage) mergeable(full Size) bool {
	return u.Needed.Data <= full.Data/tierWidth && u.Needed.Index <= full.Index/tierWidth
}

// ChooseByTiers is the rule of format 2. It returns the volumes to compact into one of at most the full size, or none. It takes
// those with purged content first, then those that waste too much, and else the lowest tier that has tierWidth volumes.
// Smaller volumes come along if they rise by a tier. So merging rewrites a byte about once for each tier.
func ChooseByTiers(volumes []Usage, full Size) (chosen []volume.ID) {
	// A large file's record is in its last volume. If that went first, the blobs in the others would look as if their record were still to come.
	volumes = slices.SortedFunc(slices.Values(volumes), olderFirst)
	var copied Size
	// take stops at the first wanted volume that does not fit, and reports whether there was none.
	take := func(wanted func(Usage) bool) bool {
		for _, u := range volumes {
			if !wanted(u) || slices.Contains(chosen, u.ID) {
				continue
			}
			sum := Size{copied.Data + u.Needed.Data, copied.Index + u.Needed.Index}
			if len(chosen) == placement.MaxReplaced || len(chosen) > 0 && (sum.Data > full.Data || sum.Index > full.Index) {
				return false
			}
			chosen, copied = append(chosen, u.ID), sum
		}
		return true
	}
	if take(func(u Usage) bool { return u.PurgedBlobs && !u.PurgedRecords }) {
		take(Usage.Purged)
	}
	if len(chosen) == 0 {
		take(func(u Usage) bool { return u.wasteful(full) })
	}
	if tier, found := crowdedTier(volumes, full); len(chosen) == 0 && found {
		take(func(u Usage) bool { return u.mergeable(full) && u.Needed.tier() == tier })
	}
	result := copied.tier()
	take(func(u Usage) bool { return u.mergeable(full) && !u.Purged() && u.Needed.tier() < result })
	return chosen
}

// crowdedTier returns the lowest tier that has enough volumes to merge.
func crowdedTier(volumes []Usage, full Size) (tier int, found bool) {
	counts := make([]int, full.tier()+1)
	for _, u := range volumes {
		if u.mergeable(full) {
			counts[u.Needed.tier()]++
		}
	}
	tier = slices.IndexFunc(counts, func(count int) bool { return count >= tierWidth })
	return tier, tier >= 0
}
