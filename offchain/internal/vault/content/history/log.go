package history

import (
	"bytes"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Difference says how a path differs between two trees.
type Difference int

// The ways in which a path can differ.
const (
	Same Difference = iota
	Added
	Changed
	Removed
)

func (d Difference) String() string { return [...]string{"same", "added", "changed", "removed"}[d] }

// Compare says how a path differs between two of its records. A path that
// is not there has a deletion. A folder whose time is all that differs counts as the same.
func Compare(before, after volume.Record) Difference {
	switch was, is := before.Kind != volume.Deleted, after.Kind != volume.Deleted; {
	case is && !was:
		return Added
	case was && !is:
		return Removed
	case after.Kind == volume.Folder:
		after.Modified = before.Modified
	}
	if Equal(before, after) {
		return Same
	}
	return Changed
}

// Equal reports whether two records say the same of a path, whoever wrote them and when.
func Equal(a, b volume.Record) bool {
	if a.Kind == volume.Deleted || b.Kind == volume.Deleted {
		return a.Kind == b.Kind
	}
	a.Stamp, a.Change, a.Repeated = b.Stamp, b.Change, b.Repeated
	return bytes.Equal(a.Encode(), b.Encode())
}

// Line is a change with the number of paths in which it differs from the kept changes before it.
type Line struct {
	Entry
	Added, Changed, Removed int
}

// Log counts what each listed change did.
type Log struct {
	// Lines has the oldest change first.
	Lines []Line

	trees  trees
	purges Purges
}

// NewLog returns a log in which nothing is counted yet.
func (h *History) NewLog() *Log {
	l := &Log{purges: h.Purges}
	var changes []volume.Change
	for _, entry := range h.List() {
		l.Lines, changes = append(l.Lines, Line{Entry: entry}), append(changes, entry.Change)
	}
	l.trees = newTrees(changes)
	return l
}

// Count takes in the records of one path, sorted as they hide each other. A
// record counts for the first listed change that includes it, if that change shows it.
func (l *Log) Count(records []volume.Record) {
	if purged := slices.IndexFunc(records, l.purges.Hide); purged >= 0 {
		records = records[:purged]
	}
	l.trees.each(records, func(i, change int) {
		if l.trees.first(records[i]) != change {
			return
		}
		var before volume.Record
		for _, older := range records[i+1:] {
			if l.Lines[change].Includes(older.Change) && l.trees.first(older) < change {
				before = older
				break
			}
		}
		switch line := &l.Lines[change]; Compare(before, records[i]) {
		case Added:
			line.Added++
		case Changed:
			line.Changed++
		case Removed:
			line.Removed++
		case Same:
		}
	})
}
