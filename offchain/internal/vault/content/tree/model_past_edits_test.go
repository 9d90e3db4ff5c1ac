package tree_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func (m *model) upgrade() {
	m.keep()
	m.logf("upgrade")
	m.network.Upgrade()
	m.past.upgraded = true
}

// operateOnHistory does one thing that a user does with history.
func (m *model) operateOnHistory(h *treetest.Home) {
	// What to do is chosen from the changes, so an interrupted write must not alter them afterwards.
	if !m.attempt(h, "finish interrupted writes", false, func() error { return h.Write(m.t.Context(), unasked, func(*tree.Batch) error { return nil }) }) {
		return
	}
	m.check(h, false)
	var listed []*knownChange
	kept := m.learn(h)
	for _, c := range m.past.changes {
		if kept.Keeps(c.Change) && !c.lapsed {
			listed = append(listed, c)
		}
	}
	switch roll := m.random.IntN(100); {
	case roll < 30 || len(listed) == 0:
		recent := []time.Duration{0, 5 * time.Second, 30 * time.Second, 3 * 24 * time.Hour, 30 * 24 * time.Hour}
		m.configure(h, volume.Retention{Recent: recent[m.random.IntN(len(recent))], Weekly: m.random.IntN(3), Monthly: m.random.IntN(2)}, true)
	case roll < 55:
		m.snapshot(h, kept, listed[m.random.IntN(len(listed))])
	case roll < 80:
		m.restore(h, listed[m.random.IntN(len(listed))])
	default:
		m.purge(h, kept)
	}
}

// setValue runs an operation that sets a setting or a snapshot.
func (m *model) setValue(h *treetest.Home, key string, value []byte, mayCrash bool, operation func() error) {
	acknowledged := m.attempt(h, fmt.Sprintf("set %s to %q", key, value), mayCrash, operation)
	m.history.add(key, version{content: value, sealed: acknowledged})
}

func (m *model) configure(h *treetest.Home, rules volume.Retention, mayCrash bool) {
	m.setValue(h, settingsKey, describeRules(rules), mayCrash, func() error {
		_, err := h.Configure(m.t.Context(), func(s *volume.Settings) { s.Keep = rules }, unasked)
		return err
	})
}

// snapshot names a change, or deletes the name if it is taken.
func (m *model) snapshot(h *treetest.Home, kept *history.History, c *knownChange) {
	name, id := snapshotNames[m.random.IntN(len(snapshotNames))], history.FormatID(c.ID)
	if _, taken := kept.Snapshot(name); taken {
		m.deleteSnapshot(h, name, true)
		return
	}
	m.setValue(h, name, []byte(id), true, func() error {
		_, _, err := h.Tree.Snapshot(m.t.Context(), name, id, unasked)
		if errors.Is(err, history.ErrNoChange) && c.Time.Before(m.network.Now().Add(-kept.Settings.Keep.Recent)) {
			return errNothingToDo // It expired while the name was on its way.
		}
		return err
	})
}

func (m *model) deleteSnapshot(h *treetest.Home, name string, mayCrash bool) {
	m.setValue(h, name, nil, mayCrash, func() error {
		_, err := h.DeleteSnapshot(m.t.Context(), name, unasked)
		return err
	})
}

func (m *model) restore(h *treetest.Home, c *knownChange) {
	path, old := m.path()[:1+2*m.random.IntN(2)], files{}
	for held, file := range m.past.filesAt(c) {
		if strings.HasPrefix(held, path) {
			old[held] = file.content
		}
	}
	if len(old) == 0 {
		return
	}
	m.write(h, "restore "+path+" at "+history.FormatID(c.ID), func(current files) files {
		changed := files{}
		for _, held := range allPaths {
			if was, is := old[held], current[held]; strings.HasPrefix(held, path) && (!bytes.Equal(was, is) || (was == nil) != (is == nil)) {
				changed[held] = was
			}
		}
		return changed
	}, func(hooks tree.Hooks) error {
		_, _, err := h.Tree.Restore(m.t.Context(), path, history.FormatID(c.ID), hooks)
		return err
	})
}

// purge purges a file or a folder. Sometimes it then runs upkeep, and checks that the content has left the servers.
func (m *model) purge(h *treetest.Home, kept *history.History) {
	path := m.path()[:1+2*m.random.IntN(2)]
	var doomed []knownFile
	for _, c := range m.past.changes {
		for held, file := range m.past.filesAt(c) {
			if strings.HasPrefix(held, path) && kept.Keeps(c.Change) {
				doomed = append(doomed, file)
			}
		}
	}
	m.past.tried[path] = true
	acknowledged := m.attempt(h, "purge "+path, true, func() error {
		_, err := h.Purge(m.t.Context(), path, true, unasked)
		if _, missing := errors.AsType[tree.NotFoundError](err); missing {
			require.Empty(m.t, doomed, "the path is in history")
			return errNothingToDo
		}
		return err
	})
	for _, held := range allPaths {
		if strings.HasPrefix(held, path) {
			m.history.add(held, version{sealed: acknowledged})
		}
	}
	if !acknowledged {
		return
	}
	m.learn(h)
	for _, file := range doomed {
		require.True(m.t, m.past.purged(file.record), file.record.Path)
	}
	if !m.full && m.random.IntN(2) == 0 {
		m.requirePurged(doomed)
	}
}

func (m *model) requirePurged(doomed []knownFile) {
	m.flush(false)
	m.keep()
	for _, h := range []*treetest.Home{m.main, m.other} {
		_, err := h.Compact(m.t.Context())
		require.NoError(m.t, err)
	}
	m.check(m.main, false)
	stored, used := map[volume.BlobID]bool{}, map[volume.BlobID]bool{}
	for _, index := range m.indexes() {
		for _, r := range index.Records {
			require.False(m.t, m.past.purged(r), "a volume still has %s", r.Path)
		}
		for _, blob := range index.Blobs {
			stored[blob.Blob] = true
		}
	}
	require.NoError(m.t, m.main.Versions(m.t.Context(), "/", func(r volume.Record, _ bool) error {
		for _, blob := range m.blobsOf(m.main, r) {
			used[blob] = true
		}
		return nil
	}))
	for _, file := range doomed {
		for _, blob := range file.blobs {
			require.False(m.t, stored[blob] && !used[blob], "a volume still has content of %s", file.record.Path)
		}
	}
}

// indexes reads those of the live volumes from their servers.
func (m *model) indexes() (all []volume.Index) {
	for _, id := range m.network.Live() {
		if m.network.Volume(id).Whole {
			all = append(all, indexOf(m.t, m.network, id))
		}
	}
	return all
}

// deleteEverything deletes all files and lets all history expire. With no further write, upkeep in another home must then free all content.
func (m *model) deleteEverything() {
	m.configure(m.main, volume.Retention{Recent: time.Hour}, false)
	for _, name := range snapshotNames {
		if _, taken := m.learn(m.main).Snapshot(name); taken {
			m.deleteSnapshot(m.main, name, false)
		}
	}
	_, err := m.main.Remove(m.t.Context(), "/", true, unasked)
	require.NoError(m.t, err)
	m.network.Advance(log.MaxWriteDelay + time.Hour)
	h := m.network.NewHome()
	compact(m.t, h)
	h.RequireFiles(nil)
	for _, index := range m.indexes() {
		// A volume is rewritten once a quarter of it is dead. The rest can only be deletions now.
		var data, records int64
		for _, blob := range index.Blobs {
			data += blob.Stored()
		}
		for _, r := range index.Records {
			if r.Kind == volume.Deleted {
				records += int64(len(r.Encode()))
			}
		}
		require.LessOrEqual(m.t, 3*data, records+256, "the content that a volume still has")
	}
}
