package tree_test

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// The model's writes also track the settings and the snapshots, under these keys.
const settingsKey = "settings"

var snapshotNames = []string{"red", "green"}

// past is the model's history, which keeps everything.
type past struct {
	upgraded bool
	// changes has every change that any home has listed, in the order in which they were first listed.
	changes []*knownChange
	// purges has those that took effect, and tried the paths of all that were attempted.
	purges []volume.Purge
	tried  map[string]bool
	// seen is what the vault had when it was last checked. sealed says which of each path's writes was sealed then.
	seen   volume.Seen
	sealed map[string]int
}

// knownChange is a change with its files as they were when it was first listed.
type knownChange struct {
	volume.Change
	files map[string]knownFile
	// lapsed is whether there was a time at which no rule kept the change.
	lapsed bool
}

type knownFile struct {
	record  volume.Record
	content []byte
	blobs   []volume.BlobID
}

func newPast() past { return past{tried: map[string]bool{}, sealed: map[string]int{}} }

func (p *past) find(id volume.ChangeID) *knownChange {
	if i := slices.IndexFunc(p.changes, func(c *knownChange) bool { return c.ID == id }); i >= 0 {
		return p.changes[i]
	}
	return nil
}

func (p *past) purged(r volume.Record) bool {
	return slices.ContainsFunc(p.purges, func(purge volume.Purge) bool {
		return strings.HasPrefix(r.Path, purge.Path) && r.Stamp.Compare(purge.Stamp) < 0
	})
}

// filesAt returns what a change must show now.
func (p *past) filesAt(c *knownChange) map[string]knownFile {
	left := maps.Clone(c.files)
	maps.DeleteFunc(left, func(_ string, f knownFile) bool { return p.purged(f.record) })
	return left
}

// keeps is the rule of retention, written as plainly as it can be.
func keeps(c volume.Change, all []volume.Change, h *history.History, now time.Time) bool {
	wasNewest := func(moment time.Time, onlyComplete bool) bool {
		return (!onlyComplete || !c.Partial) && !c.Time.After(moment) && !slices.ContainsFunc(all, func(later volume.Change) bool {
			return later.ID != c.ID && later.Includes(c.ID) && !later.Time.After(moment) && (!onlyComplete || !later.Partial)
		})
	}
	rules := h.Settings.Keep
	cutoff := now.Add(-rules.Recent)
	if c.Time.After(cutoff) || wasNewest(cutoff, false) || wasNewest(cutoff, true) {
		return true
	}
	for day := now.UTC().Truncate(24 * time.Hour); rules.Weekly > 0 || rules.Monthly > 0; day = day.AddDate(0, 0, -1) {
		endsWeek, endsMonth := day.Weekday() == time.Monday && rules.Weekly > 0, day.Day() == 1 && rules.Monthly > 0
		if (endsWeek || endsMonth) && wasNewest(day.Add(-1), true) {
			return true
		}
		if endsWeek {
			rules.Weekly--
		}
		if endsMonth {
			rules.Monthly--
		}
	}
	return slices.ContainsFunc(h.Snapshots, func(s volume.Snapshot) bool {
		return slices.ContainsFunc(s.Changes, func(named volume.Change) bool { return named.ID == c.ID })
	})
}

// requireValue checks that a setting or a snapshot is the one that was last acknowledged, or a later one.
func (m *model) requireValue(key string, value []byte) {
	allowed := m.history.allowed(key, false)
	i := slices.IndexFunc(allowed, func(v version) bool { return bytes.Equal(v.content, value) })
	require.GreaterOrEqual(m.t, i, 0, "%s is %q", key, value)
	allowed[i].sealed = true
}

func describeRules(rules volume.Retention) []byte {
	if rules == history.DefaultRetention {
		return nil
	}
	return fmt.Append(nil, rules)
}

// learn checks a home's settings, snapshots and purges, and takes in the changes that the model does not know yet.
func (m *model) learn(h *treetest.Home) *history.History {
	kept, err := h.History()
	require.NoError(m.t, err)
	m.requireValue(settingsKey, describeRules(kept.Settings.Keep))
	for _, name := range snapshotNames {
		snapshot, _ := kept.Snapshot(name)
		m.requireValue(name, []byte(history.Point(snapshot.Changes).String()))
	}
	for _, purge := range kept.Purges.List() {
		if require.True(m.t, m.past.tried[purge.Path]); !slices.Contains(m.past.purges, purge) {
			m.past.purges = append(m.past.purges, purge)
		}
	}
	// Until the first volume of version 2, an interrupted write of version 1 may still join the tree at the upgrade.
	if len(kept.Seen.Latest) == 0 {
		return kept
	}
	for _, c := range kept.Changes() {
		if m.past.find(c.ID) == nil {
			// A change that came late builds on an older tree.
			since := m.past.sealed
			if !c.Saw.Covers(m.past.seen) {
				since = nil
			}
			m.past.changes = append(m.past.changes, &knownChange{Change: c, files: m.identify(h, history.Point{c}, func(path string) int { return since[path] })})
			require.False(m.t, c.Time.After(m.network.Now().Add(time.Hour)), "the time of a change is the chain's")
		}
	}
	return kept
}

// identify returns the files at a point. Each path must be as one of its writes left it, from some write on.
func (m *model) identify(h *treetest.Home, point history.Point, first func(path string) int) map[string]knownFile {
	found := map[string]knownFile{}
	for _, path := range allPaths {
		record, exists, err := h.At(point).Lookup(path)
		require.NoError(m.t, err)
		if !exists && m.past.purged(volume.Record{Path: path}) {
			continue
		}
		allowed := m.history.of(path)[first(path):]
		i := slices.IndexFunc(allowed, func(v version) bool { return exists == (v.content != nil) && h.HasContent(record, v.content) })
		require.GreaterOrEqual(m.t, i, 0, "%s (exists: %t) at %s is none of its %d possible versions", path, exists, point, len(allowed))
		if exists {
			found[path] = knownFile{record: record, content: allowed[i].content, blobs: m.blobsOf(h, record)}
		}
	}
	return found
}

func (m *model) blobsOf(h *treetest.Home, r volume.Record) (blobs []volume.BlobID) {
	for piece, err := range h.Pieces(m.t.Context(), r, 0) {
		if require.NoError(m.t, err); !piece.IsHole() {
			blobs = append(blobs, piece.Blob)
		}
	}
	return blobs
}

// checkPast checks that a home keeps just the changes that it must, and that each shows the records that it had at first.
// If asked to read, the main home reads the files of one change, and any other those of all.
func (m *model) checkPast(h *treetest.Home, read bool) {
	lastSealed := func(path string) int { return len(m.history.of(path)) - len(m.history.allowed(path, false)) }
	if !m.past.upgraded {
		_, err := h.History()
		require.ErrorIs(m.t, err, tree.ErrNoHistory)
	} else {
		kept := m.learn(h)
		if current, exists := kept.Current(); exists {
			m.identify(h, current, lastSealed)
		}
		if len(kept.Seen.Latest) == 0 {
			return
		}
		m.checkKept(h, kept, read)
		m.past.seen = kept.Seen
	}
	for _, path := range allPaths {
		m.past.sealed[path] = lastSealed(path)
	}
}

func (m *model) checkKept(h *treetest.Home, kept *history.History, read bool) {
	var all []volume.Change
	for _, c := range m.past.changes {
		all = append(all, c.Change)
	}
	listed := kept.Changes()
	require.NotEmpty(m.t, listed)
	toRead := listed[m.random.IntN(len(listed))].ID
	for _, c := range m.past.changes {
		id := history.FormatID(c.ID)
		c.lapsed = c.lapsed || !keeps(c.Change, all, kept, m.network.Now())
		at, err := h.AtText(id)
		if !kept.Keeps(c.Change) {
			require.True(m.t, c.lapsed, "change %s is missing", id)
			require.ErrorIs(m.t, err, history.ErrNoChange)
			continue
		}
		require.NoError(m.t, err)
		require.True(m.t, keeps(c.Change, listed, kept, h.Client.EarlierTime()), "change %s has not expired", id)
		want := m.past.filesAt(c)
		require.NoError(m.t, at.Walk(m.t.Context(), volume.Record{Kind: volume.Folder}, func(r volume.Record) error {
			if r.Kind != volume.File {
				return nil
			}
			file := want[r.Path]
			delete(want, r.Path)
			require.True(m.t, r.Stamp == file.record.Stamp && history.Equal(r, file.record), "%s at change %s", r.Path, id)
			if read && (h != m.main || c.ID == toRead) {
				var got bytes.Buffer
				require.NoError(m.t, at.Read(m.t.Context(), r, 0, r.Size(), &got))
				require.True(m.t, bytes.Equal(file.content, got.Bytes()), "the content of %s at change %s", r.Path, id)
			}
			return nil
		}))
		require.Empty(m.t, slices.Collect(maps.Keys(want)), "the files that change %s lacks", id)
	}
}
