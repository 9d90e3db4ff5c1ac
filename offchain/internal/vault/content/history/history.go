package history

import (
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// History is the changes that can be read at one moment. It never changes.
type History struct {
	Summary
	// kept is sorted by id, so each change comes after those that it saw.
	kept  []volume.Change
	trees trees
	now   time.Time
}

// New returns the history that some heads and their summary give at a time.
func New(heads Heads, summary Summary, now time.Time) *History {
	var named []volume.Change
	for _, snapshot := range summary.Snapshots {
		named = append(named, snapshot.Changes...)
	}
	all := slices.Concat(named, summary.Expiry.Kept)
	for _, head := range heads {
		all = append(all, ChangesOf(head)...)
	}
	kept := Retain(slices.DeleteFunc(Distinct(all), summary.Expired), summary.Settings.Keep, named, now)
	return &History{Summary: summary, kept: kept, trees: newTrees(kept), now: now}
}

// Changes returns the kept changes, sorted by id. The caller must not change them.
func (h *History) Changes() []volume.Change { return h.kept }

// Keeps reports whether a change can be read.
func (h *History) Keeps(c volume.Change) bool {
	_, found := slices.BinarySearchFunc(h.kept, c, compareIDs)
	return found
}

// Current returns the point whose tree is that of all live volumes. There is none in a
// vault without changes, or if the newest change came so late that it had expired already.
func (h *History) Current() (current Point, exists bool) {
	var seen volume.Seen
	for _, c := range h.kept {
		current, seen = current.with(c), seen.With(c)
	}
	return current, len(current) > 0 && !slices.ContainsFunc(h.Seen.Latest, func(id volume.ChangeID) bool { return !seen.Has(id) })
}

// Expire returns what a compaction must record if it copies only the records that h shows.
func (h *History) Expire() volume.Expiry {
	// Retain drops a change only for a later one that is older than this, and it keeps the newest of those.
	e, cutoff := volume.Expiry{Base: h.Expiry.Base}, h.now.Add(-h.Settings.Keep.Recent)
	for _, c := range h.kept {
		if !c.Time.After(cutoff) {
			e.Base = e.Base.With(c)
		}
	}
	e.Kept = slices.DeleteFunc(slices.Clone(h.kept), func(c volume.Change) bool { return c.Saw.Covers(e.Base) })
	return e
}

// Shown says for each record of one path whether the current tree or a kept change
// shows it. The records are sorted as they hide each other, and may have copies.
func (h *History) Shown(records []volume.Record) []bool {
	shown := make([]bool, len(records))
	h.trees.each(records, func(i, _ int) { shown[i] = true })
	for i, r := range records {
		shown[i] = (shown[i] || i == 0 || shown[i-1] && r.SameVersion(records[i-1])) && !h.Purges.Hide(r)
	}
	return shown
}

// Entry is a change as users see it.
type Entry struct {
	volume.Change
	// Snapshots are its names.
	Snapshots []string
}

// List returns the changes, oldest first. A command that took several volumes is listed once, with its last.
func (h *History) List() (entries []Entry) {
	names, continued := make(map[volume.ChangeID][]string), make(map[volume.ChangeID]bool)
	for _, snapshot := range h.Snapshots {
		for _, c := range snapshot.Changes {
			names[c.ID] = append(names[c.ID], snapshot.Name)
		}
	}
	for _, c := range h.kept {
		continued[c.Continues] = c.Continues != volume.ChangeID{}
	}
	for _, c := range h.kept {
		if !continued[c.ID] || names[c.ID] != nil {
			entries = append(entries, Entry{Change: c, Snapshots: names[c.ID]})
		}
	}
	return entries
}
