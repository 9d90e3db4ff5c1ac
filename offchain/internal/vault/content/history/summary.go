// Package history holds the rules of a vault's history, as pure functions of the indexes and
// the time: which changes there are, which of them are kept, and which records each one shows.
//
// docs/vault-format.md defines the terms.
package history

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// DefaultRetention applies until the owner chooses another.
var DefaultRetention = volume.Retention{Recent: 30 * 24 * time.Hour}

// Heads has the heads of the live volumes that could be read.
type Heads = map[volume.ID]volume.Head

// Summary is what every index repeats, merged from all live indexes. Homes that write at the same time lose
// nothing of each other's that way. The fields are those of volume.History, and must not be changed in place.
type Summary struct {
	Settings     volume.Settings
	Seen         volume.Seen
	Snapshots    []volume.Snapshot
	Expiry       volume.Expiry
	Purges       Purges
	PurgedBefore int64
	LostBefore   uint64
}

// Summarize merges the heads. The result does not depend on their order.
func Summarize(heads Heads) Summary {
	s := Summary{Settings: volume.Settings{Keep: DefaultRetention}}
	snapshots, purges := make(map[string]volume.Snapshot), make(map[volume.Purge]bool)
	var expiries []volume.Expiry
	for _, head := range heads {
		if head.Settings.Stamp.Compare(s.Settings.Stamp) > 0 {
			s.Settings = head.Settings
		}
		h := head.History
		s.Seen, s.PurgedBefore, s.LostBefore = s.Seen.Join(h.Seen), max(s.PurgedBefore, h.PurgedBefore), max(s.LostBefore, h.LostBefore)
		for _, snapshot := range h.Snapshots {
			if snapshot.Stamp.Compare(snapshots[snapshot.Name].Stamp) > 0 {
				snapshots[snapshot.Name] = snapshot
			}
		}
		for _, purge := range h.Purges {
			purges[purge] = true
		}
		expiries = append(expiries, h.Expiry)
	}
	s.Snapshots = slices.SortedFunc(maps.Values(snapshots), compareNames)
	s.Expiry = mergeExpiries(expiries)
	s.Purges = newPurges(slices.Collect(maps.Keys(purges))).since(s.PurgedBefore)
	return s
}

func compareNames(a, b volume.Snapshot) int { return strings.Compare(a.Name, b.Name) }

// Snapshot returns the snapshot with a name, unless there is none or it was deleted.
func (s Summary) Snapshot(name string) (volume.Snapshot, bool) {
	i, found := slices.BinarySearchFunc(s.Snapshots, volume.Snapshot{Name: name}, compareNames)
	if !found || len(s.Snapshots[i].Changes) == 0 {
		return volume.Snapshot{}, false
	}
	return s.Snapshots[i], true
}

// CountSnapshots counts the names that are not deleted.
func (s Summary) CountSnapshots() (count int) {
	for _, snapshot := range s.Snapshots {
		count += min(len(snapshot.Changes), 1)
	}
	return count
}

// WithSnapshot returns the summary with a snapshot in the place of any that has its name.
func (s Summary) WithSnapshot(snapshot volume.Snapshot) Summary {
	others := slices.DeleteFunc(slices.Clone(s.Snapshots), func(other volume.Snapshot) bool { return other.Name == snapshot.Name })
	s.Snapshots = slices.SortedFunc(slices.Values(append(others, snapshot)), compareNames)
	return s
}

// WithPurgesDone returns the summary without the purges from before a time. No live volume may have anything that they hide.
func (s Summary) WithPurgesDone(before time.Time) Summary {
	s.PurgedBefore = max(s.PurgedBefore, before.UnixNano())
	s.Purges = s.Purges.since(s.PurgedBefore)
	return s
}

// WithExpiry returns the summary in which the changes have also expired that have under e.
func (s Summary) WithExpiry(e volume.Expiry) Summary {
	s.Expiry = mergeExpiries([]volume.Expiry{s.Expiry, e})
	return s
}

// Pruned returns the summary without the deleted names that no head has any more. It keeps those that
// were deleted after settled, since an index from before the deletion may still be on its way.
func (s Summary) Pruned(heads Heads, settled time.Time) Summary {
	named := make(map[string]bool)
	for _, head := range heads {
		for _, snapshot := range head.History.Snapshots {
			named[snapshot.Name] = named[snapshot.Name] || len(snapshot.Changes) > 0
		}
	}
	s.Snapshots = slices.DeleteFunc(slices.Clone(s.Snapshots), func(snapshot volume.Snapshot) bool {
		return len(snapshot.Changes) == 0 && !named[snapshot.Name] && snapshot.Stamp.Time < settled.UnixNano()
	})
	return s
}

// WriteTo repeats the summary in a new head.
func (s Summary) WriteTo(head *volume.Head) {
	h := &head.History
	head.Settings, h.Seen, h.Snapshots, h.Expiry = s.Settings, s.Seen, s.Snapshots, s.Expiry
	h.Purges, h.PurgedBefore, h.LostBefore = s.Purges.List(), s.PurgedBefore, s.LostBefore
}

// Expired reports whether a compaction may have dropped records that a change shows.
func (s Summary) Expired(c volume.Change) bool { return expired(s.Expiry, c) }

func expired(e volume.Expiry, c volume.Change) bool {
	_, listed := slices.BinarySearchFunc(e.Kept, c, compareIDs)
	return !listed && !c.Saw.Covers(e.Base)
}

// mergeExpiries returns the expiry under which a change has expired if it has under any of the given ones.
func mergeExpiries(expiries []volume.Expiry) (merged volume.Expiry) {
	for _, e := range expiries {
		merged.Base, merged.Kept = merged.Base.Join(e.Base), append(merged.Kept, e.Kept...)
	}
	merged.Kept = slices.DeleteFunc(Distinct(merged.Kept), func(c volume.Change) bool {
		return slices.ContainsFunc(expiries, func(e volume.Expiry) bool { return expired(e, c) })
	})
	return merged
}

// ChangesOf returns the changes that a head lists. A volume of version 1 stands for the change with the zero id.
func ChangesOf(head volume.Head) []volume.Change {
	if head.Version() == volume.Version1 {
		return []volume.Change{{Time: head.Time()}}
	}
	return head.History.Changes
}

func compareIDs(a, b volume.Change) int { return a.ID.Compare(b.ID) }

// Distinct sorts changes by id, in place, and keeps one of each. Only the change with the zero id can have several times, and the latest counts.
func Distinct(changes []volume.Change) []volume.Change {
	slices.SortFunc(changes, func(a, b volume.Change) int { return cmp.Or(compareIDs(a, b), b.Time.Compare(a.Time)) })
	return slices.CompactFunc(changes, func(a, b volume.Change) bool { return a.ID == b.ID })
}
