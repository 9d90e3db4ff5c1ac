package volume

import (
	"bytes"
	"cmp"
	"slices"
	"time"
)

// Settings are the owner's choices for a vault.
type Settings struct {
	// Stamp says when they were chosen. It is zero if they never were.
	Stamp Stamp
	// Uncompressed keeps writers from compressing blobs and indexes.
	Uncompressed bool
	Keep         Retention
}

// MaxPeriods is the most weeks or months of which a Retention keeps a change.
const MaxPeriods = 1200

// Retention says which changes are kept, besides those that have a name.
type Retention struct {
	// Recent is how long a change is kept after it was the newest.
	Recent time.Duration
	// Weekly and Monthly say of how many past weeks and months the last change is kept.
	Weekly, Monthly int
}

// History is what an index says of the vault's changes. Every index repeats the fields from Seen on.
type History struct {
	// Time is the chain's when the volume was sealed.
	Time time.Time
	// Changes are the volume's own change, that of the volume which it repeats, and those that a compaction has copied.
	Changes []Change

	// Seen has all changes that the writer knew.
	Seen Seen
	// Snapshots are sorted by name.
	Snapshots []Snapshot
	Expiry    Expiry
	// Purges are those that are not done yet. A purge is done if its stamp has a time below PurgedBefore.
	Purges       []Purge
	PurgedBefore int64
	// The changes whose counters are below LostBefore may lack records, because a lost volume was given up.
	LostBefore uint64
}

// ChangeID names a change. The zero value names the tree that the volumes of version 1 hold.
type ChangeID struct {
	// Home is the id under which a home numbers its changes. Each change of one Home saw the one before.
	Home WriterID
	// Counter is the time in the stamp of the change's volume, so not even a restored home uses one twice.
	Counter uint64
}

// Compare orders changes so that each comes after those that it saw.
func (id ChangeID) Compare(other ChangeID) int {
	return cmp.Or(cmp.Compare(id.Counter, other.Counter), bytes.Compare(id.Home[:], other.Home[:]))
}

// Change is the write of one command or one sealing of the stage, as far as one volume has taken it.
type Change struct {
	ID ChangeID
	// Saw has the changes that it builds on.
	Saw  Seen
	Time time.Time
	// Partial says that the write was not complete with this volume.
	Partial bool
	// Continues is the change in the volume before, if that belongs to the same command.
	Continues ChangeID
}

// Includes reports whether the tree at c takes in the records of a change.
func (c Change) Includes(id ChangeID) bool { return id == c.ID || c.Saw.Has(id) }

// Snapshot gives a tree a name. Of the snapshots with one name, the one with the highest stamp counts.
type Snapshot struct {
	Name  string
	Stamp Stamp
	// Changes has one change, or several that were made at the same time. With none, the name is deleted.
	Changes []Change
}

// Expiry says which changes can still be read after compactions: those that saw all of Base, and those in Kept.
// So a change that no compaction knew of is expired too, if it builds on a tree that is gone.
type Expiry struct {
	Base Seen
	// Kept is sorted by id.
	Kept []Change
}

// Purge hides the records with lower stamps: those of a folder and all in it if Path is
// empty or ends in a slash, and else those of the path and of a folder of that name.
type Purge struct {
	Path  string
	Stamp Stamp
}

// Seen is a set of changes, as a version vector. It always has the zero ChangeID. Its methods never change it.
type Seen struct {
	// The set has every change whose counter is at most Floor. That saves listing the homes that wrote long ago.
	Floor uint64
	// Latest has the highest counter of each other home, and is sorted by home.
	Latest []ChangeID
}

func compareHomes(a, b ChangeID) int { return bytes.Compare(a.Home[:], b.Home[:]) }

// Has reports whether a change is in the set.
func (s Seen) Has(id ChangeID) bool {
	if id.Counter <= s.Floor {
		return true
	}
	i, found := slices.BinarySearchFunc(s.Latest, id, compareHomes)
	return found && id.Counter <= s.Latest[i].Counter
}

// Covers reports whether s has all that another set has.
func (s Seen) Covers(other Seen) bool {
	return other.Floor <= s.Floor && !slices.ContainsFunc(other.Latest, func(id ChangeID) bool { return !s.Has(id) })
}

// Join returns the union of two sets.
func (s Seen) Join(other Seen) Seen {
	if s.Covers(other) {
		return s
	}
	floor := max(s.Floor, other.Floor)
	latest := slices.DeleteFunc(slices.Concat(s.Latest, other.Latest), func(id ChangeID) bool { return id.Counter <= floor })
	slices.SortFunc(latest, func(a, b ChangeID) int { return cmp.Or(compareHomes(a, b), b.Compare(a)) })
	return Seen{Floor: floor, Latest: slices.CompactFunc(latest, func(a, b ChangeID) bool { return a.Home == b.Home })}
}

// With returns the set with a change, and with all that the change saw.
func (s Seen) With(c Change) Seen { return s.Join(c.Saw).Join(Seen{Latest: []ChangeID{c.ID}}) }

// Shortened raises the floor, so that the homes whose last counter is below a limit need not be listed.
// The caller must be sure that no change with such a counter is still to become visible.
func (s Seen) Shortened(limit uint64) Seen {
	var floor uint64
	for _, id := range s.Latest {
		if id.Counter < limit {
			floor = max(floor, id.Counter)
		}
	}
	return s.Join(Seen{Floor: floor})
}
