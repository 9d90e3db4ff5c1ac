package tree_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

// fourSmallVolumes is a vault that the next compaction rewrites.
func fourSmallVolumes(t *testing.T) (*treetest.Network, *treetest.Home, files) {
	n := treetest.New(t, 6)
	h, want := n.NewHome(), files{}
	for i := range 4 {
		path := fmt.Sprint("b/", i)
		want[path] = content(uint64(i), 100)
		store(t, h, files{path: want[path]})
	}
	h.Restart() // The write-ahead log goes into the database.
	return n, h, want
}

// withBitFlipped returns a copy of a home in which one bit of a file differs.
func withBitFlipped(home treetest.Snapshot, path string, offset int) treetest.Snapshot {
	home = maps.Clone(home)
	home[path] = slices.Clone(home[path])
	home[path][offset] ^= 1 << (offset % 8)
	return home
}

// someUsedOffsets picks bytes that are not zero, as most of a small database is.
func someUsedOffsets(content []byte, count int) (offsets []int) {
	for random := rand.New(rand.NewPCG(1, 2)); len(offsets) < count; {
		if at := random.IntN(len(content)); content[at] != 0 {
			offsets = append(offsets, at)
		}
	}
	return offsets
}

func TestADamagedCacheGivesNoWrongAnswer(t *testing.T) {
	t.Parallel()
	_, h, want := fourSmallVolumes(t)
	home := h.Snapshot()
	for _, offset := range someUsedOffsets(home["cache.db"], 150) {
		h.Restore(withBitFlipped(home, "cache.db", offset))
		h.RequireFiles(want)
	}
	for page := 0; page < len(home["cache.db"]); page += 4096 {
		damaged := withBitFlipped(home, "cache.db", page)
		clear(damaged["cache.db"][page:][:4096])
		h.Restore(damaged)
		h.RequireFiles(want)
	}
}

// A file's hash is in the cache three times: in its record, in its index and in the table of blobs.
func TestCompactionSealsNothingFromADamagedCache(t *testing.T) {
	t.Parallel()
	for occurrence := 0; ; occurrence++ {
		n, h, want := fourSmallVolumes(t)
		home, hash := h.Snapshot(), volume.NewPiece(want["b/0"]).Blob.SHA256
		parts := bytes.SplitAfter(home["cache.db"], hash[:])
		if occurrence == len(parts)-1 {
			require.GreaterOrEqual(t, occurrence, 3)
			return
		}
		h.Restore(withBitFlipped(home, "cache.db", len(slices.Concat(parts[:occurrence+1]...))-1))
		require.Equal(t, 4, compact(t, h))
		n.NewHome().RequireFiles(want)
	}
}

func TestACacheThatIsDeletedInUseIsRebuilt(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"cache.db", "cache.db-wal"} {
		n, h, want := fourSmallVolumes(t)
		require.NoError(t, os.Remove(filepath.Join(h.Dir(), name)))
		// Another process of the home makes a new cache, which the first must come to share.
		want["b/later"] = []byte{1}
		store(t, n.NewHomeIn(h.Dir()), files{"b/later": want["b/later"]})
		got, err := h.Files()
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestARestoredHomeBringsNothingDeletedBack(t *testing.T) {
	t.Parallel()
	deletions := map[string]func(*treetest.Network, *treetest.Home){
		"while it is staged": func(_ *treetest.Network, h *treetest.Home) {
			h.StageRecord(volume.Record{Path: "b/deleted"})
			require.NoError(t, h.Flush(t.Context()))
		},
		"by a command": func(_ *treetest.Network, h *treetest.Home) {
			remove(t, h, "b/deleted")
			require.NoError(t, h.Flush(t.Context()))
		},
		"in another home": func(n *treetest.Network, h *treetest.Home) {
			require.NoError(t, h.Flush(t.Context()))
			remove(t, n.NewHome(), "b/deleted")
		},
	}
	for name, deleteIt := range deletions {
		for _, later := range []time.Duration{time.Hour, log.MaxWriteDelay + time.Hour} {
			n := treetest.New(t, 6)
			h, want := n.NewHome(), files{"b/kept": {1}}
			h.StageFile("b/deleted", content(1, 1000))
			h.StageFile("b/kept", want["b/kept"])
			backup := h.Snapshot()
			deleteIt(n, h)
			n.Advance(later)
			for i := range 4 {
				want[fmt.Sprint(i)] = []byte{2}
				store(t, h, files{fmt.Sprint(i): {2}})
			}
			require.Positive(t, compact(t, h))

			h.Restore(backup)
			h.RequireFiles(want)
			if err := h.Flush(t.Context()); later == time.Hour {
				require.NoError(t, err, name)
			} else {
				require.ErrorIs(t, err, tree.ErrOldWrite, name)
				require.ErrorIs(t, h.Warnings()[0], tree.ErrOldWrite)
				_, left, err := h.ForgetStage(t.Context(), unasked)
				require.NoError(t, err)
				require.Equal(t, []tree.HeldWrite{{Path: "b/deleted", Cause: tree.ErrOldWrite}}, left)
			}
			require.Empty(t, h.Warnings())
			n.NewHome().RequireFiles(want)
		}
	}
}

func TestAWriteThatStayedStagedForWeeksIsNotLost(t *testing.T) {
	t.Parallel()
	for _, compactor := range []string{"same home", "other home"} {
		n, h, want := fourSmallVolumes(t)
		want["b/staged"], want["b/later"] = []byte{1}, []byte{2}
		h.StageFile("b/staged", want["b/staged"])
		n.Advance(3 * log.MaxWriteDelay)
		if compactor == "same home" {
			store(t, h, files{"b/later": {2}})
			require.Zero(t, compact(t, h), "it waits for the stage")
			require.NoError(t, h.Flush(t.Context()))
		} else {
			other := n.NewHome()
			store(t, other, files{"b/later": {2}})
			require.Positive(t, compact(t, other))
			require.ErrorIs(t, h.Flush(t.Context()), tree.ErrOldWrite)
			require.NoError(t, h.FlushOld(t.Context()))
		}
		n.NewHome().RequireFiles(want)
	}
}

func TestGivingUpAnOldMoveLeavesTheFileUnderItsOldName(t *testing.T) {
	t.Parallel()
	n, h, want := fourSmallVolumes(t)
	want["b/old"], want["b/later"] = []byte{1}, []byte{2}
	store(t, h, files{"b/old": want["b/old"]})
	h.StageCopy("b/old", "b/new")
	h.StageRecord(volume.Record{Path: "b/old"})
	n.Advance(3 * log.MaxWriteDelay)
	other := n.NewHome()
	store(t, other, files{"b/later": want["b/later"]})
	require.Positive(t, compact(t, other))

	require.ErrorIs(t, h.Flush(t.Context()), tree.ErrOldWrite)
	n.NewHome().RequireFiles(want)
	_, left, err := h.ForgetStage(t.Context(), unasked)
	require.NoError(t, err)
	require.Len(t, left, 2)
	h.RequireFiles(want)
}

func TestAClockThatWasAheadDoesNotChangeWhenWritesAreSealed(t *testing.T) {
	t.Parallel()
	const year = 365 * 24 * time.Hour
	for name, goWrong := range map[string]func(*treetest.Network, *treetest.Home){
		"in an older program": func(n *treetest.Network, _ *treetest.Home) {
			require.NoError(t, n.Client.Place(t.Context(), sealFile(t, n, volume.NewID(), n.Now().Add(year), "b/f", []byte{1}), nil))
		},
		"in this one": func(_ *treetest.Network, h *treetest.Home) {
			h.Process.SkewClock(year)
			store(t, h, files{"b/f": {1}})
		},
	} {
		n := treetest.New(t, 6)
		h := n.NewHome()
		goWrong(n, h)
		h.Restart()
		h.StageFile("b/f", []byte{2})
		for _, want := range []files{{"b/f": {1}}, {"b/f": {2}}} {
			n.Advance(40 * time.Minute)
			require.NoError(t, h.FlushStale(t.Context(), time.Hour), name)
			n.NewHome().RequireFiles(want)
		}
	}
}

func TestAWriteFromTheFutureIsSealedAtOnce(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	h.Process.SkewClock(50 * time.Minute)
	h.StageFile("b/f", []byte{1})
	h.Process.SkewClock(0)
	require.NoError(t, h.FlushStale(t.Context(), time.Minute))
	n.NewHome().RequireFiles(files{"b/f": {1}})
}

func TestAFullDiskStopsOnlyWrites(t *testing.T) {
	t.Parallel()
	n, disk, want := treetest.New(t, 6), treetest.NewDisk(t, 4<<20), files{"f": content(1, 10<<10)}
	h := n.NewHomeIn(disk.Dir)
	h.Restart(func(string) { disk.Fill(0) })
	store(t, n.NewHome(), want)
	h.RequireFiles(want)
	require.Empty(t, h.Warnings())
	require.True(t, database.Full(h.Store(unasked, files{"g": {1}})))
	require.True(t, database.Full(h.TryStageFile("g", []byte{1})))

	disk.Free()
	h.RequireFiles(want)
	want["g"] = []byte{2}
	h.StageFile("g", want["g"])
	require.NoError(t, h.Flush(t.Context()))
	n.Traffic()
	h.Restart()
	require.Zero(t, n.Traffic().Fetched, "the cache is back on the disk")
	h.RequireFiles(want)
}

func TestAHomeReadsWhileNoNodeAnswers(t *testing.T) {
	t.Parallel()
	n, h, want := fourSmallVolumes(t)
	n.SetNodesDown(true)
	h.Restart()
	h.RequireFiles(want)
	require.Len(t, h.Warnings(), 1)
	require.ErrorIs(t, h.Warnings()[0], tree.ErrOffline)
	require.ErrorIs(t, h.Store(unasked, files{"g": {1}}), placementtest.ErrNodesDown)

	n.SetNodesDown(false)
	h.RequireFiles(want)
	require.Empty(t, h.Warnings())
}
