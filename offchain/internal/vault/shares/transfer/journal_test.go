package transfer

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// An interrupted rig has one share of shareChunks, of which its server holds heldChunks.
	shareChunks, heldChunks = 2*runChunks + 1, runChunks + 4
)

func interrupted(t *testing.T) *rig {
	r := newRig(t, erasure.Spread{K: 1, N: 1}, 2*runBytes+1)
	r.sender.Journal = Journal(filepath.Join(t.TempDir(), "journal"))
	r.servers[0].before = failAt(heldChunks)
	require.ErrorIs(t, r.send().Sent[0].Err, channel.ErrNoSpace)
	r.servers[0].before = nil
	r.servers[0].received.Store(0)
	return r
}

func (r *rig) entryPath() string { return r.sender.Journal.path(r.volume.ID, 0) }

func TestLaterRunSendsOnlyWhatTheServerLacks(t *testing.T) {
	r := interrupted(t)
	server, found := r.sender.Journal.Server(r.volume.ID, 0)
	require.True(t, found)
	require.Equal(t, "server0", server)
	for range 2 { // The second time, the server has it all.
		r.requireStored(r.send(), 0)
		require.EqualValues(t, shareChunks-heldChunks, r.servers[0].received.Load())
	}
	r.sender.Journal.Forget(r.volume.ID, 0)
	_, found = r.sender.Journal.Server(r.volume.ID, 0)
	require.False(t, found)
}

func TestUploadGetsANewIDUnlessItsNotesAreSure(t *testing.T) {
	for name, change := range map[string]func(*rig){
		"a byte that the server holds has changed": func(r *rig) { r.data[0]++ },
		"a byte that the server denies having has changed": func(r *rig) {
			r.data[0]++
			r.servers[0].keep(0)
		},
		"a byte has changed after the upload was complete": func(r *rig) {
			r.send()
			r.data[0]++
		},
		"the entry is damaged": func(r *rig) {
			encoded, err := os.ReadFile(r.entryPath())
			require.NoError(r, err)
			require.NoError(r, os.WriteFile(r.entryPath(), encoded[:len(encoded)-32], 0o600))
		},
		"the entry is restored from a backup": func(r *rig) {
			e := r.sender.Journal.open(r.volume.ID, 0)
			defer e.close()
			old, _ := e.load()
			old.written = old.written.Add(-time.Minute)
			require.NoError(r, os.WriteFile(r.entryPath(), old.encode(e.name()), 0o600))
			require.NoError(r, os.Chtimes(r.entryPath(), old.written, old.written))
		},
		"another process uses the entry":  func(r *rig) { r.Cleanup(r.sender.Journal.open(r.volume.ID, 0).close) },
		"the entry is for another server": func(r *rig) { r.targets[0].Server.Provider.Address = "other" },
		"the journal cannot be made":      func(r *rig) { r.sender.Journal = Journal(filepath.Join(r.entryPath(), "below a file")) },
		"the journal's disk is full": func(r *rig) {
			if _, err := os.Stat("/dev/full"); err != nil {
				r.Skip(err)
			}
			require.NoError(r, os.Remove(r.entryPath()))
			require.NoError(r, os.Symlink("/dev/full", r.entryPath()))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := interrupted(t)
			change(r)
			result := r.send()
			r.requireStored(result, 0)
			require.Len(t, r.servers[0].files, 2)
		})
	}
}

func TestSmallVolumeLeavesTheJournalAlone(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 1, N: 1}, runBytes)
	r.sender.Journal = Journal(filepath.Join(t.TempDir(), "journal"))
	r.requireStored(r.send(), 0)
	require.NoDirExists(t, string(r.sender.Journal))
}

func TestOldEntriesArePruned(t *testing.T) {
	j := Journal(t.TempDir())
	for share, age := range []time.Duration{time.Hour, journalLife + time.Hour} {
		j.open([16]byte{}, share).close()
		require.NoError(t, os.Chtimes(j.path([16]byte{}, share), time.Time{}, time.Now().Add(-age)))
	}
	j.Prune()
	require.FileExists(t, j.path([16]byte{}, 0))
	require.NoFileExists(t, j.path([16]byte{}, 1))
}

func TestRecordOfVersion1(t *testing.T) {
	want := record{
		written: time.Unix(1<<30, 0), server: "server", spread: erasure.Spread{K: 4, N: 6}, size: 1 << 25, sum: 7,
		notes: sets.Notes{File: por.FileID{1}, Leaves: []merkle.Hash{{2}}},
	}
	const stored = "0100000000400000000000000002000000040600000007010000000000000000000000000000000000000000000000000000000000000006736572766572" +
		"0200000000000000000000000000000000000000000000000000000000000000e86abc0f0ba6d914cb8bf7bc707fac5ed5d990aaf763a013d8b83d56d43d62be"
	require.Equal(t, stored, hex.EncodeToString(want.encode("name")))
	got, intact := decodeRecord("name", want.encode("name"))
	require.True(t, intact)
	require.Equal(t, want, got)
	_, intact = decodeRecord("another share", want.encode("name"))
	require.False(t, intact)
}
