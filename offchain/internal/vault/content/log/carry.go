package log

import (
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Copy is a record as one volume has it.
type Copy struct {
	volume.Record
	In volume.ID
}

// Records returns the copies without their volumes.
func Records(copies []Copy) []volume.Record {
	records := make([]volume.Record, len(copies))
	for i, c := range copies {
		records[i] = c.Record
	}
	return records
}

// Carry returns the records of one path that a compaction of the volumes in replaced must copy. copies are all
// the path's records, the highest stamp first. shown says for each whether the current tree or a kept change shows it.
//
// An older version takes along the deletions that hide it, even from volumes that stay. Another
// home may be compacting those at the same time, and dropping the deletions together with that version.
func Carry(copies []Copy, shown []bool, replaced Set, now time.Time) (carried []volume.Record) {
	// These say whether an older version than the present one stays in another volume, or is carried.
	var olderStays, olderCarried bool
	for end := len(copies); end > 0; {
		// inside and outside say where the version is: in the replaced volumes, or in others.
		var inside, outside, originalOutside bool
		version := copies[end-1].Record
		for ; end > 0 && copies[end-1].SameVersion(version); end-- {
			if c := copies[end-1]; replaced[c.In] {
				inside = true
			} else {
				outside, originalOutside = true, originalOutside || !c.Repeated
			}
		}
		needed := shown[end] && inside
		if version.Kind == volume.Deleted {
			// A deletion of version 1 also stays as long as another volume has a copy of it.
			mayHide := olderStays || outside && version.Change == volume.ChangeID{} || now.Sub(time.Unix(0, version.Stamp.Time)) <= MaxWriteDelay
			needed = needed && mayHide || shown[end] && olderCarried
		} else {
			olderStays, olderCarried = olderStays || outside, olderCarried || needed
		}
		if needed {
			version = copies[end].Record
			version.Repeated = originalOutside
			carried = append(carried, version)
		}
	}
	slices.Reverse(carried)
	return carried
}
