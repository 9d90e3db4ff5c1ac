package spool_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/spool"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func open(t *testing.T, config spool.Config) (*treetest.Network, *treetest.Home, *spool.Spool) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	s, err := spool.Open(t.Context(), h.Tree, config)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return n, h, s
}

func TestWholeVolumesAreSealedAtOnceAndTheRestInTime(t *testing.T) {
	n, h, s := open(t, spool.Config{})
	files := map[string][]byte{"b/k": treetest.Content(1, int(2*h.Full().Data+100))}
	h.StageFile("b/k", files["b/k"])
	require.NoError(t, s.SealDue(t.Context()))
	require.Len(t, n.Live(), 2)
	n.NewHome().RequireFiles(nil)
	h.RequireFiles(files)

	n.Advance(spool.DefaultAge)
	require.NoError(t, s.SealDue(t.Context()))
	require.Len(t, n.Live(), 3)
	n.NewHome().RequireFiles(files)
}

func TestWritesWaitForRoomWhileSealingGoesOn(t *testing.T) {
	n, h, s := open(t, spool.Config{Limit: 20 << 10, Wait: time.Hour})
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { s.Run(ctx, func(err error) { assert.NoError(t, err) }) })
	defer running.Wait()
	defer stop()
	// The first leaves the spool less than half full, and too full for the second.
	for i, size := range []int64{8 << 10, 16 << 10, 16 << 10} {
		release, err := s.Reserve(ctx, size)
		require.NoError(t, err)
		h.StageFile(fmt.Sprint("b/", i), treetest.Content(uint64(i), int(size)))
		release()
		require.GreaterOrEqual(t, len(n.Live()), i)
	}
}

func TestAFullSpoolSaysWhyItIsNotSealed(t *testing.T) {
	_, h, s := open(t, spool.Config{Limit: 20 << 10, Wait: time.Hour})
	h.StageFile("b/k", treetest.Content(1, 16<<10))
	h.Process.CrashAfter(0)
	require.Error(t, s.SealDue(t.Context()))
	_, err := s.Reserve(t.Context(), 8<<10)
	require.ErrorIs(t, err, spool.ErrFull)
	require.ErrorIs(t, err, placementtest.ErrCrash)
}

func TestOneSpoolAtATimeClearsWhatACrashLeft(t *testing.T) {
	_, h, s := open(t, spool.Config{})
	arriving := filepath.Join(h.Dir(), "stage", "0123")
	require.NoError(t, os.WriteFile(arriving, nil, 0o600))
	_, err := spool.Open(t.Context(), h.Tree, spool.Config{})
	require.ErrorContains(t, err, "another `cumulusd vault serve` is running")
	require.FileExists(t, arriving)

	require.NoError(t, s.Close())
	s, err = spool.Open(t.Context(), h.Tree, spool.Config{})
	require.NoError(t, err)
	require.NoFileExists(t, arriving)
	require.NoError(t, s.Close())
}
