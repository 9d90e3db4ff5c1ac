package tree_test

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// harmServer makes a server fail. No more than two do between passes of upkeep.
func (m *model) harmServer() {
	if len(m.harmed) == 2 {
		m.keep()
	}
	server := m.network.Servers[m.random.IntN(len(m.network.Servers))]
	m.harmed, m.faults = append(m.harmed, server), m.faults+1
	way := m.random.IntN(4)
	m.logf("harm %s in way %d", server, way)
	switch way {
	case 0:
		m.network.Destroy(server)
	case 1:
		m.network.Wipe(server)
	case 2:
		m.network.Set(server, placementtest.Lying)
	default:
		m.network.Set(server, placementtest.Withholding)
	}
}

func (m *model) pass(client *shares.Client) error {
	_, err := upkeep.New(client, upkeep.Config{Patience: time.Nanosecond}).Pass(m.t.Context())
	return err
}

// keep has a steward restore the margin, with the harmed servers back at work on empty disks. No home helps it.
func (m *model) keep() {
	m.logf("a steward keeps")
	for _, server := range m.harmed {
		m.network.Wipe(server)
		m.network.Set(server, placementtest.Honest)
	}
	for range 2 {
		m.network.Advance(time.Minute)
		require.NoError(m.t, m.pass(m.network.Client))
	}
	m.harmed = nil
}

// wait lets days pass. Staged writes are sealed within the hour, so none stays through them.
func (m *model) wait() {
	m.flush(false)
	m.keep()
	days := 1 + m.random.IntN(9)
	m.logf("wait %d days", days)
	m.network.Advance(time.Duration(days) * 24 * time.Hour)
}

// loseHome destroys the main home, and starts an empty one or restores an old copy.
func (m *model) loseHome() {
	m.restoreHome(m.random.IntN(len(m.backups)+1) - 1)
}

// restoreHome replaces the main home with one of its copies, or with an empty one for -1.
func (m *model) restoreHome(pick int) {
	m.faults++
	m.history.loseStaged()
	m.logf("destroy the home, and restore copy %d", pick)
	if m.restored = pick >= 0; !m.restored {
		m.main.Restore(nil)
		return
	}
	m.main.Restore(m.backups[pick])
	m.observe(m.main)
	if err := m.main.CheckStage(m.t.Context()); err != nil {
		require.ErrorAs(m.t, err, new(*tree.HeldError))
		m.forgetStage()
	}
}

// The next two faults are sequences that chance alone would seldom make.

// cutWriteAndHarm kills a write when only some of its shares have a deal or a receipt, and then makes servers fail.
func (m *model) cutWriteAndHarm() {
	m.keep()
	shares := 3 + m.random.IntN(3)
	m.nextCrash = func(call placementtest.Call) bool {
		if (call.Method == "Await" || call.Method == "Sign") && call.After {
			shares--
		}
		return shares == 0
	}
	m.put(m.main)
	m.harmServer()
	m.harmServer()
	if m.random.IntN(2) == 0 {
		m.restoreHome(-1)
	}
}

// deleteAndRestore copies the home while a file is staged, deletes the file, lets time and compactions pass, and restores the copy.
func (m *model) deleteAndRestore() {
	path, data := m.path(), m.content()
	m.main.StageFile(path, data)
	m.history.add(path, version{content: data, staged: true, fromStage: true})
	m.backups = append(m.backups, m.main.Snapshot())
	m.flush(false)
	m.removePath(m.main, path)
	for range m.random.IntN(4) {
		m.wait()
		if other := m.path(); other != path {
			m.putFiles(m.main, files{other: m.content()})
		}
		m.compact(m.main)
	}
	m.restoreHome(len(m.backups) - 1)
}

// damageFile kills the main home's process, and damages one of its files.
func (m *model) damageFile() {
	m.faults++
	snapshot := m.main.Snapshot()
	maps.DeleteFunc(snapshot, func(path string, _ []byte) bool { return strings.HasPrefix(path, "stage-aside-") })
	paths := slices.DeleteFunc(slices.Sorted(maps.Keys(snapshot)), func(path string) bool { return len(snapshot[path]) == 0 })
	path := paths[m.random.IntN(len(paths))]
	way := m.random.IntN(len(damages))
	m.logf("damage %s: %s", path, damages[way].name)
	damages[way].do(snapshot, path, m.random.Float64())
	m.main.Restore(snapshot)

	// Staged writes have no other copy. Their loss must be reported, and may cost nothing else.
	if err := m.main.CheckStage(m.t.Context()); err != nil {
		require.True(m.t, strings.HasPrefix(path, "stage") || m.restored, err)
		require.True(m.t, errors.Is(err, staging.ErrDamaged) || errors.As(err, new(*tree.HeldError)), err)
		require.Error(m.t, m.main.Flush(m.t.Context()))
		m.forgetStage()
	}
}

// damages are the ways in which a file is damaged. where is from 0 to 1.
var damages = []struct {
	name string
	do   func(home treetest.Snapshot, path string, where float64)
}{
	{"delete", func(home treetest.Snapshot, path string, _ float64) { delete(home, path) }},
	{"cut", func(home treetest.Snapshot, path string, where float64) {
		home[path] = home[path][:offsetAt(home[path], where)]
	}},
	{"zero a page", func(home treetest.Snapshot, path string, where float64) {
		rest := home[path][offsetAt(home[path], where)&^4095:]
		clear(rest[:min(len(rest), 4096)])
	}},
	{"flip a bit", func(home treetest.Snapshot, path string, where float64) {
		// Most of a database is zeros that nothing reads, so this takes the next byte that is not.
		content, at := home[path], offsetAt(home[path], where)
		for at < len(content)-1 && content[at] == 0 {
			at++
		}
		content[at] ^= 1 << (at % 8)
	}},
}

func offsetAt(content []byte, where float64) int { return int(where * float64(len(content))) }

func (m *model) forgetStage() {
	m.logf("forget the stage")
	_, _, err := m.main.ForgetStage(m.t.Context(), unasked)
	require.NoError(m.t, err)
	m.history.loseStaged()
	m.restored = false
}

// fillDisk does some operations while the main home's disk is full. Writes may fail then, but reads and upkeep may not.
func (m *model) fillDisk() {
	m.faults++
	leave := m.random.Int64N(2) * m.random.Int64N(200<<10)
	m.logf("fill the disk but for %d bytes", leave)
	if m.full = true; m.random.IntN(2) == 0 {
		m.main.Restart(func(string) { m.disk.Fill(leave) })
	} else {
		m.disk.Fill(leave)
	}
	for range 1 + m.random.IntN(3) {
		m.network.Advance(time.Second)
		m.operate()
		m.check(m.main, true)
	}
	require.NoError(m.t, m.pass(m.main.Client))
	m.logf("free the disk")
	m.disk.Free()
	m.full = false
}

// jumpClock puts the main home's clock wrong by hours or years, or right again.
func (m *model) jumpClock() {
	m.faults++
	if m.main.Skew != 0 {
		m.main.Skew = 0
	} else {
		m.main.Skew = time.Duration(1-2*m.random.IntN(2)) * 2 * time.Hour << m.random.IntN(15)
	}
	m.logf("the clock is %s ahead", m.main.Skew)
	m.main.Process.SkewClock(m.main.Skew)
}
