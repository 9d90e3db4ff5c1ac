package tree_test

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// stagedOverwrite is a vault with a sealed file, and a staged overwrite whose blob has a file of its own.
func stagedOverwrite(t *testing.T) (n *treetest.Network, h *treetest.Home, sealed, staged files) {
	n = treetest.New(t, 6)
	n.Sizes.Share, n.Sizes.Piece = 1<<20, 1<<20
	h, sealed, staged = n.NewHome(), files{"b/db": content(1, 100)}, files{"b/db": content(2, 130<<10)}
	store(t, h, sealed)
	h.StageFile("b/db", staged["b/db"])
	return n, h, sealed, staged
}

func blobFiles(home treetest.Snapshot) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(home)), func(path string) bool { return !strings.HasPrefix(path, "stage/") })
}

func openSpool(t *testing.T, h *treetest.Home) *staging.Spool {
	spool, err := staging.OpenSpool(t.Context(), h.Tree, staging.SpoolConfig{})
	require.NoError(t, err)
	return spool
}

func TestADamagedWriteHidesNothingAndHoldsBackOnlyDeletions(t *testing.T) {
	t.Parallel()
	for _, way := range damages {
		n, h, want, staged := stagedOverwrite(t)
		want["b/old"], want["b/sound"] = []byte{1}, []byte{2}
		store(t, h, files{"b/old": want["b/old"]})
		h.StageFile("b/sound", want["b/sound"])
		h.StageRecord(volume.Record{Path: "b/old"})
		home := h.Snapshot()
		blob := blobFiles(home)[0]
		intact := slices.Clone(home[blob])
		way.do(home, blob, 0.5)
		h.Restore(home)

		_, err := h.Files()
		require.ErrorIs(t, err, tree.ErrStagedContent, way.name)
		require.ErrorIs(t, h.CheckStage(t.Context()), tree.ErrStagedContent)
		var held *tree.HeldError
		require.ErrorAs(t, h.Flush(t.Context()), &held)
		require.Equal(t, []string{"b/db", "b/old"}, []string{held.Writes[0].Path, held.Writes[1].Path})
		n.NewHome().RequireFiles(want)

		// It is not forgotten, and later writes are not sealed one by one because of it.
		h.StageFile("b/later", []byte{3})
		volumes := len(n.Live())
		require.ErrorAs(t, h.FlushStale(t.Context(), time.Hour), &held)
		require.NoError(t, h.SealWhile(t.Context(), func(u staging.Usage) bool { return u.Data > 100<<10 }))
		require.Len(t, n.Live(), volumes)

		require.NoError(t, os.WriteFile(filepath.Join(h.Dir(), blob), intact, 0o600))
		require.NoError(t, h.Flush(t.Context()))
		n.NewHome().RequireFiles(files{"b/db": staged["b/db"], "b/sound": {2}, "b/later": {3}})
	}
}

func TestAStageThatLacksAFileIsKeptAndReported(t *testing.T) {
	t.Parallel()
	for _, missing := range [][]string{{"stage.db"}, {"stage.db-wal"}, {"stage.db", "stage.db-wal", "stage.db-shm", "stage.count"}} {
		n, h, sealed, staged := stagedOverwrite(t)
		whole := h.Snapshot()
		lacking := maps.Clone(whole)
		maps.DeleteFunc(lacking, func(path string, _ []byte) bool { return slices.Contains(missing, path) })
		h.Restore(lacking)
		spool := openSpool(t, h)
		require.ErrorIs(t, spool.SealDue(t.Context()), staging.ErrDamaged, missing)
		require.ErrorIs(t, h.TryStageFile("b/new", []byte{1}), staging.ErrDamaged)
		require.ErrorIs(t, h.Flush(t.Context()), staging.ErrDamaged)
		require.ErrorIs(t, h.Warnings()[0], staging.ErrDamaged)
		require.True(t, h.Unsure())
		h.RequireFiles(sealed)
		require.Equal(t, blobFiles(whole), blobFiles(h.Snapshot()))
		require.NoError(t, spool.Close())

		h.Restart(func(dir string) {
			for _, name := range missing {
				require.NoError(t, os.WriteFile(filepath.Join(dir, name), whole[name], 0o600))
			}
		})
		require.NoError(t, h.Flush(t.Context()))
		n.NewHome().RequireFiles(staged)
	}
}

func TestAnEmptyStageMayBeDeleted(t *testing.T) {
	t.Parallel()
	_, h, _, staged := stagedOverwrite(t)
	require.NoError(t, h.Flush(t.Context()))
	h.Restart(func(dir string) { require.NoError(t, os.Remove(filepath.Join(dir, "stage.db"))) })
	require.NoError(t, h.CheckStage(t.Context()))
	h.RequireFiles(staged)
}

func TestAStageThatIsDeletedInUseIsSaved(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"stage.db", "stage.db-wal"} {
		n, h, _, want := stagedOverwrite(t)
		spool := openSpool(t, h)
		require.NoError(t, os.Remove(filepath.Join(h.Dir(), name)))
		require.ErrorIs(t, h.TryStageFile("b/refused", []byte{1}), staging.ErrDamaged, name)

		require.NoError(t, spool.SealDue(t.Context()))
		want["b/later"] = []byte{2}
		h.StageFile("b/later", want["b/later"])
		require.NoError(t, spool.Close())
		h.Restore(h.Snapshot())
		require.NoError(t, h.Flush(t.Context()))
		n.NewHome().RequireFiles(want)
	}
}

// An older program keeps no count of its commits, so the loss of its log cannot be told from a crash.
func TestContentWithoutAWriteIsKeptIfTheStageHasNoCount(t *testing.T) {
	t.Parallel()
	_, h, _, _ := stagedOverwrite(t)
	home := h.Snapshot()
	blob := blobFiles(home)[0]
	delete(home, "stage.db-wal")
	delete(home, "stage.count")
	h.Restore(home)
	require.NoError(t, openSpool(t, h).Close())
	kept, err := filepath.Glob(filepath.Join(h.Dir(), "stage-aside-*", filepath.Base(blob)))
	require.NoError(t, err)
	require.Len(t, kept, 1)
}

func TestNoDamageToTheStageIsSealedOrPassedOver(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h, want := n.NewHome(), files{"b/one": content(1, 50), "b/two": content(2, 50)}
	h.StageFile("b/one", want["b/one"])
	h.StageFile("b/two", want["b/two"])
	h.Restart()
	home, reported := h.Snapshot(), 0
	for _, offset := range someUsedOffsets(home["stage.db"], 300) {
		h.Restore(withBitFlipped(home, "stage.db", offset))
		if err := h.CheckStage(t.Context()); err == nil {
			h.RequireFiles(want)
		} else {
			require.True(t, errors.Is(err, staging.ErrDamaged) || errors.Is(err, tree.ErrStagedContent), err)
			reported++
		}
	}
	require.Positive(t, reported)
}

func TestForgettingAStageSealsWhatItStillHas(t *testing.T) {
	t.Parallel()
	n, h, want, _ := stagedOverwrite(t)
	_, _, err := h.ForgetStage(t.Context(), unasked)
	require.ErrorIs(t, err, tree.ErrStageSound)
	want["b/sound"] = []byte{1}
	h.StageFile("b/sound", want["b/sound"])
	h.Restart()
	home, hash := h.Snapshot(), volume.NewPiece(content(2, 130<<10)).Blob.SHA256
	// The hash is first in the record, then in the table of blobs.
	h.Restore(withBitFlipped(home, "stage.db", strings.Index(string(home["stage.db"]), string(hash[:]))))
	require.ErrorIs(t, h.Flush(t.Context()), staging.ErrDamaged)

	spool := openSpool(t, h)
	_, _, err = h.ForgetStage(t.Context(), unasked)
	require.ErrorIs(t, err, staging.ErrSpoolInUse)
	require.NoError(t, spool.Close())

	folder, _, err := h.ForgetStage(t.Context(), unasked)
	require.NoError(t, err)
	require.FileExists(t, filepath.Join(folder, blobFiles(home)[0]))
	require.Empty(t, h.Warnings())
	requireNothingStaged(t, h)
	n.NewHome().RequireFiles(want)
}

func TestFlushSealsAStageWhoseFilesHaveJustComeBack(t *testing.T) {
	t.Parallel()
	n, h, _, staged := stagedOverwrite(t)
	path := filepath.Join(h.Dir(), "stage.db")
	h.Restart(func(string) { require.NoError(t, os.Rename(path, path+".away")) })
	require.NoError(t, os.Rename(path+".away", path))
	require.NoError(t, h.Flush(t.Context()))
	n.NewHome().RequireFiles(staged)
}

func TestLosingBothDatabasesDuringACommitBlocksNothing(t *testing.T) {
	t.Parallel()
	h, refreshed := treetest.New(t, 6).NewHome(), make(chan error)
	err := h.Accept(nil, func(c tree.Change) error {
		for _, name := range []string{"stage.db", "cache.db"} {
			require.NoError(t, os.Remove(filepath.Join(h.Dir(), name)))
		}
		go func() { refreshed <- h.Refresh(t.Context()) }()
		time.Sleep(100 * time.Millisecond) // Refresh now waits for this commit.
		_, err := c.Current("b/k")
		return err
	})
	require.ErrorIs(t, err, staging.ErrDamaged)
	require.NoError(t, <-refreshed)
}
