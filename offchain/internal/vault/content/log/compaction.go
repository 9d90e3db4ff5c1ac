package log

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// MaxWriteDelay is how long a write may take to become visible. For that long, compaction keeps a blob that
	// no record names, since its record may still come. It also keeps a deletion, since an older write of the path may.
	MaxWriteDelay = 7 * 24 * time.Hour
	// A volume is small if it has less than 1/smallPart of a full one. It takes enoughSmall of them to start a compaction.
	smallPart, enoughSmall = 16, 4
)

// Size counts the bytes of blobs and of the index.
type Size struct{ Data, Index int64 }

// Usage is how much of a volume is still needed.
type Usage struct {
	ID    volume.ID
	Stamp volume.Stamp
	// Needed is the part of Held that a compaction would copy.
	Held, Needed Size
	// PurgedBlobs and PurgedRecords say whether the volume has any that a purge must remove.
	PurgedBlobs, PurgedRecords bool
}

func olderFirst(a, b Usage) int {
	return cmp.Or(a.Stamp.Compare(b.Stamp), bytes.Compare(a.ID[:], b.ID[:]))
}

func (u Usage) mostlyDead(full Size) bool {
	return u.Needed.Data*2 < u.Held.Data || u.Held.Data == 0 && u.Held.Index > full.Index/smallPart && u.Needed.Index*2 < u.Held.Index
}

func (u Usage) small(full Size) bool {
	return u.Held.Data < full.Data/smallPart && u.Held.Index < full.Index/smallPart
}

// Choose is the rule of format 1. It returns the volumes to compact into one of at most the full size, or none if
// that would save too little. It takes older volumes first, because a large file's record is in its last
// volume. If that went first, the blobs in the others would look as if their record were still to come.
func Choose(volumes []Usage, full Size) (chosen []volume.ID) {
	volumes = slices.SortedFunc(slices.Values(volumes), olderFirst)
	var copied Size
	take := func(wanted func(Usage) bool) {
		for _, u := range volumes {
			sum := Size{copied.Data + u.Needed.Data, copied.Index + u.Needed.Index}
			fits := len(chosen) == 0 || sum.Data <= full.Data && sum.Index <= full.Index
			if wanted(u) && fits && len(chosen) < placement.MaxReplaced {
				chosen, copied = append(chosen, u.ID), sum
			}
		}
	}
	take(func(u Usage) bool { return u.mostlyDead(full) })
	dead := len(chosen)
	take(func(u Usage) bool { return u.small(full) && !u.mostlyDead(full) })
	if dead == 0 && len(chosen) < enoughSmall {
		return nil
	}
	return chosen
}
