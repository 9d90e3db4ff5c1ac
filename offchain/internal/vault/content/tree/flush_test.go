package tree_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func requireNothingStaged(t *testing.T, h *treetest.Home) {
	t.Helper()
	usage, err := h.Stage().Usage()
	require.NoError(t, err)
	require.Equal(t, staging.Usage{}, usage)
	files, err := os.ReadDir(filepath.Join(h.Dir(), "stage"))
	require.NoError(t, err)
	require.Empty(t, files)
}

func TestStagedAndDirectWritesAgreeWithAModel(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		n, random, files := treetest.New(t, 6), rand.New(rand.NewPCG(seed, 0)), map[string][]byte{}
		h := n.NewHome()
		for step := range uint64(60) {
			path, other := fmt.Sprint("b/", random.IntN(6)), fmt.Sprint("b/", random.IntN(6))
			content := treetest.Content(step, random.IntN(40<<10))
			switch action := random.IntN(11); {
			case action < 3:
				h.StageFile(path, content)
				files[path] = content
			case action == 3:
				require.NoError(t, h.Store(tree.Hooks{}, map[string][]byte{path: content}))
				files[path] = content
			case action == 4:
				h.StageRecord(volume.Record{Path: path})
				delete(files, path)
			case action == 5 && files[path] != nil:
				h.StageCopy(path, other)
				files[other] = files[path]
			case action == 6 && files[path] != nil && path != other:
				_, _, err := h.Move(t.Context(), path, other, tree.Hooks{})
				require.NoError(t, err)
				files[other] = files[path]
				delete(files, path)
				_, err = n.NewHome().Files()
				require.NoError(t, err, "a sealed record names only sealed blobs")
			case action == 7:
				h.Process.CrashAfter(random.IntN(80))
				if err := h.Flush(t.Context()); err != nil {
					require.ErrorIs(t, err, placementtest.ErrCrash)
				}
				h.Restart()
			case action == 8:
				_, err := h.Compact(t.Context())
				require.NoError(t, err)
			case action == 9:
				h.Restart(func(dir string) { require.NoError(t, os.Remove(filepath.Join(dir, "cache.db"))) })
			}
			h.RequireFiles(files)
		}
		require.NoError(t, h.Flush(t.Context()))
		requireNothingStaged(t, h)
		n.NewHome().RequireFiles(files)
	}
}

// Each file is moved as S3 clients do it, by a copy and a deletion.
func TestACrashWhileSealingLosesNothing(t *testing.T) {
	t.Parallel()
	for steps, done := 0, false; !done; steps += 11 {
		n, files := treetest.New(t, 6), map[string][]byte{}
		h := n.NewHome()
		require.NoError(t, h.Store(tree.Hooks{}, map[string][]byte{"b/old": []byte("moved")}))
		files["b/large"], files["b/new"] = treetest.Content(1, 100<<10), []byte("moved")
		h.StageFile("b/large", files["b/large"])
		h.StageCopy("b/old", "b/new")
		h.StageRecord(volume.Record{Path: "b/old"})
		h.Process.CrashAfter(steps)
		done = h.Flush(t.Context()) == nil

		sealed, err := n.NewHome().Files()
		require.NoError(t, err, "a file is whole or absent")
		require.True(t, sealed["b/old"] != nil || sealed["b/new"] != nil)
		h.Restart()
		h.RequireFiles(files)
		require.NoError(t, h.Flush(t.Context()))
		requireNothingStaged(t, h)
		n.NewHome().RequireFiles(files)
		require.Len(t, n.Live(), 3, "nothing is sealed twice")
	}
}

func TestWhatIsUndoneWhileStagedCostsNothing(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	n.Sizes.Piece = 200 << 10
	h := n.NewHome()
	undo := func(path string) (backup treetest.Snapshot) {
		h.StageFile(path, treetest.Content(1, 300<<10))
		backup = h.Snapshot()
		h.StageRecord(volume.Record{Path: path})
		volumes := len(n.Live())
		n.Advance(2 * time.Hour)
		require.NoError(t, h.FlushStale(t.Context(), time.Hour))
		require.Len(t, n.Live(), volumes)
		usage, err := h.Stage().Usage()
		require.NoError(t, err)
		require.False(t, usage.Waiting() || usage.Data > 0)
		return backup
	}

	// The deletion goes with the next volume, which it does not hasten.
	backup, want := undo("b/lock"), files{"b/f": {1}}
	h.StageFile("b/f", want["b/f"])
	for volumes := range 2 {
		n.Advance(40 * time.Minute)
		require.NoError(t, h.FlushStale(t.Context(), time.Hour))
		require.Len(t, n.Live(), volumes)
	}
	requireNothingStaged(t, h)
	h.Restore(backup)
	h.RequireFiles(want)

	// A flush seals it even alone.
	backup = undo("b/other")
	require.NoError(t, h.Flush(t.Context()))
	requireNothingStaged(t, h)
	require.Less(t, n.Placement(n.Live()[1]).Size, int64(1000))
	h.Restore(backup)
	h.RequireFiles(want)

	// A new write to its path waits like any other.
	undo("b/again")
	want["b/again"] = []byte{2}
	h.StageFile("b/again", want["b/again"])
	require.NoError(t, h.FlushStale(t.Context(), 0))
	n.NewHome().RequireFiles(want)
}

func TestAFileThatKeepsChangingStillGetsStale(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	for minutes := 0; minutes < 80; minutes += 20 {
		require.Empty(t, n.Live())
		h.StageFile("b/log", fmt.Append(nil, minutes))
		require.NoError(t, h.FlushStale(t.Context(), 50*time.Minute))
		n.Advance(20 * time.Minute)
	}
	n.NewHome().RequireFiles(map[string][]byte{"b/log": []byte("60")})
}

func TestAWriteDuringASealingStaysStaged(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	h.StageFile("b/k", []byte("first"))
	placing, written := make(chan struct{}), make(chan struct{})
	h.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Upload" && placing != nil {
			placing <- struct{}{}
			<-written
			placing = nil
		}
		return nil
	})
	begun, flushed := placing, make(chan error)
	go func() { flushed <- h.Flush(t.Context()) }()
	<-begun
	h.StageFile("b/k", []byte("second"))
	close(written)
	require.NoError(t, <-flushed)
	n.NewHome().RequireFiles(map[string][]byte{"b/k": []byte("first")})
	h.RequireFiles(map[string][]byte{"b/k": []byte("second")})
}

func TestAStagedCopyOutlivesItsSource(t *testing.T) {
	t.Parallel()
	for _, elsewhere := range []bool{false, true} {
		n, content := treetest.New(t, 6), treetest.Content(1, 20<<10)
		h := n.NewHome()
		require.NoError(t, h.Store(tree.Hooks{}, map[string][]byte{"b/source": content, "b/dead": treetest.Content(2, 40<<10)}))
		h.StageCopy("b/source", "b/copy")
		remover := h
		if elsewhere {
			remover = n.NewHome()
		}
		for _, path := range []string{"b/source", "b/dead"} {
			_, err := remover.Remove(t.Context(), path, false, tree.Hooks{})
			require.NoError(t, err)
		}
		replaced, err := remover.Compact(t.Context())
		require.NoError(t, err)
		require.Positive(t, replaced)
		require.NoError(t, h.Flush(t.Context()))
		n.NewHome().RequireFiles(map[string][]byte{"b/copy": content})
	}
}

func TestTheStageIsEncrypted(t *testing.T) {
	t.Parallel()
	n, secret := treetest.New(t, 6), []byte("a secret in the clear")
	n.Sizes.Piece = 1 << 20
	h := n.NewHome()
	h.StageFile("b/large", bytes.Repeat(secret, 10_000))
	h.StageFile("b/small", secret)
	for path, content := range h.Snapshot() {
		require.False(t, bytes.Contains(content, secret), path)
	}
}

func TestOnlyWhatWouldBeLostCountsAsStaged(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	n.Sizes.Share, n.Sizes.Piece = 1<<20, 100<<10
	h := n.NewHome()
	for i := range 10 {
		h.StageFile("b/overwritten", content(uint64(i), 100<<10))
	}
	h.StageCopy("b/overwritten", "b/copy")
	h.StageFile("b/deleted", content(1, 1000))
	h.StageRecord(volume.Record{Path: "b/deleted"})
	contents, err := h.Stage().Contents(t.Context())
	require.NoError(t, err)
	require.Equal(t, staging.Contents{Written: 2, Deleted: 1, Bytes: 100 << 10}, contents)

	require.NoError(t, h.Flush(t.Context()))
	home := h.Snapshot()
	require.Less(t, len(home["stage.db"])+len(home["stage.db-wal"]), 100<<10, "the stage gives its room back")
}

func TestAnInterruptedFlushIsNoSuccess(t *testing.T) {
	t.Parallel()
	h := treetest.New(t, 6).NewHome()
	h.StageFile("b/k", []byte{1})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, h.Flush(ctx), context.Canceled)
	require.ErrorIs(t, h.CheckStage(ctx), context.Canceled)
}

func TestALongReadOfTheStageHoldsUpNoFlush(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	n.Sizes.Share, n.Sizes.Piece = 1<<20, 100<<10
	h, want := n.NewHome(), files{"b/k": content(1, 300<<10)}
	h.StageFile("b/k", want["b/k"])
	require.NoError(t, h.Stage().Pending(t.Context(), func(volume.Record) (bool, error) { return false, h.Flush(t.Context()) }))
	n.NewHome().RequireFiles(want)
}

func TestManyChecksOfTheStageRunAtOnce(t *testing.T) {
	t.Parallel()
	h := treetest.New(t, 6).NewHome()
	h.StageFile("b/k", content(1, 200<<10))
	failures := make([]error, 64)
	var checks sync.WaitGroup
	for i := range failures {
		checks.Go(func() {
			if i%2 == 0 {
				failures[i] = h.CheckStage(t.Context())
			} else {
				_, failures[i] = h.Stage().Contents(t.Context())
			}
		})
	}
	checks.Wait()
	require.Equal(t, make([]error, len(failures)), failures)
}
