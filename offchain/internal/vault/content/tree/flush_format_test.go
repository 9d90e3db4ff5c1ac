package tree_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

func TestFormat2SealsAfterAMinuteAndDefersNoDeletion(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	h.StageFile("b/lock", []byte{1})
	n.Advance(2 * time.Minute)
	require.NoError(t, h.FlushStale(t.Context(), staging.DefaultAge))
	require.Empty(t, n.Live(), "format 1 waits for an hour")

	before := h.Snapshot()
	n.Upgrade()
	require.NoError(t, h.Refresh(t.Context()))
	h.StageRecord(volume.Record{Path: "b/lock"})
	require.NoError(t, h.FlushStale(t.Context(), staging.DefaultAge))
	requireNothingStaged(t, h)
	h.Restore(before)
	h.RequireFiles(nil)

	h.StageFile("b/new", []byte{2})
	require.NoError(t, h.Flush(t.Context()))
	h.StageFile("b/newer", []byte{3})
	require.NoError(t, h.FlushStale(t.Context(), staging.DefaultAge))
	n.NewHome().RequireFiles(files{"b/new": {2}})
}

func TestAVolumeThatMayNotBeSealedIsNotPlacedByALaterWrite(t *testing.T) {
	t.Parallel()
	n, refusal := treetest.New(t, 6), errors.New("too dear")
	n.MaySeal = func(_ context.Context, price placement.Quote, size int64) error {
		require.True(t, price.Total().IsPositive())
		if size > 10<<10 {
			return refusal
		}
		return nil
	}
	h, want := n.NewHome(), files{"b/format1": content(1, 20<<10), "b/asked": content(2, 20<<10), "b/small": {1}}
	h.StageFile("b/format1", want["b/format1"])
	require.NoError(t, h.Flush(t.Context()))

	n.Upgrade()
	h.StageFile("b/junk", content(3, 20<<10))
	require.ErrorIs(t, h.Flush(t.Context()), refusal)
	waiting, err := filepath.Glob(filepath.Join(h.Dir(), "outbox", "*"))
	require.NoError(t, err)
	require.Empty(t, waiting)
	store(t, h, files{"b/asked": want["b/asked"]})

	h.StageRecord(volume.Record{Path: "b/junk"})
	h.StageFile("b/small", want["b/small"])
	require.NoError(t, h.Flush(t.Context()))
	n.NewHome().RequireFiles(want)
}

func TestAHomeThatCannotPayDefersTheDeletionOfALockFile(t *testing.T) {
	t.Parallel()
	n, refusal := treetest.New(t, 6), errors.New("no coins")
	n.MaySeal = func(context.Context, placement.Quote, int64) error { return refusal }
	n.Upgrade()
	h := n.NewHome()
	h.StageFile("b/lock", []byte{1})
	require.ErrorIs(t, h.FlushStale(t.Context(), 0), refusal)
	h.StageRecord(volume.Record{Path: "b/lock"})
	require.NoError(t, h.FlushStale(t.Context(), 0))
	require.ErrorIs(t, h.Flush(t.Context()), refusal)
}

func TestEachVolumeOfALargeWriteIsAskedAbout(t *testing.T) {
	t.Parallel()
	n, refusal, asked := treetest.New(t, 6), errors.New("too dear"), 0
	n.MaySeal = func(context.Context, placement.Quote, int64) error {
		if asked++; len(n.Live()) >= 3 {
			return refusal
		}
		return nil
	}
	n.Upgrade()
	h := n.NewHome()
	h.StageFile("b/small", content(1, 100))
	require.NoError(t, h.Flush(t.Context()))
	require.Equal(t, 1, asked)

	h.StageFile("b/large", content(2, int(5*h.Full().Data)))
	require.ErrorIs(t, h.Flush(t.Context()), refusal)
	require.Len(t, n.Live(), 3)
}

func TestACompactionThatIsRefusedWaitsUnlessItPurges(t *testing.T) {
	t.Parallel()
	n, allowed, asked := treetest.New(t, 6), false, 0
	n.MayCompact = func(_ context.Context, price placement.Quote, size int64, replaced []int64) (bool, error) {
		asked++
		require.True(t, price.Total().IsPositive())
		require.Greater(t, size, int64(800))
		require.Len(t, replaced, 8)
		return allowed, nil
	}
	n.Upgrade()
	h := n.NewHome()
	for i := range uint64(8) {
		store(t, h, files{fmt.Sprint(i): content(i, 100)})
	}
	require.Zero(t, compact(t, h))
	require.Zero(t, compact(t, h))
	require.Equal(t, 1, asked)
	require.Len(t, n.Live(), 8)

	allowed = true
	n.Advance(day)
	require.Equal(t, 8, compact(t, h))

	allowed = false
	_, err := h.Purge(t.Context(), "0", false, unasked)
	require.NoError(t, err)
	require.Positive(t, compact(t, h))
}
