package staging_test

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

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func open(t *testing.T, config staging.SpoolConfig) (*treetest.Network, *treetest.Home, *staging.Spool) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	s, err := staging.OpenSpool(t.Context(), h.Tree, config)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return n, h, s
}

func TestWholeVolumesAreSealedAtOnceAndTheRestInTime(t *testing.T) {
	n, h, s := open(t, staging.SpoolConfig{})
	files := map[string][]byte{"b/k": treetest.Content(1, int(2*h.Full().Data+100))}
	h.StageFile("b/k", files["b/k"])
	require.NoError(t, s.SealDue(t.Context()))
	require.Len(t, n.Live(), 2)
	n.NewHome().RequireFiles(nil)
	h.RequireFiles(files)

	n.Advance(time.Hour)
	require.NoError(t, s.SealDue(t.Context()))
	require.Len(t, n.Live(), 3)
	n.NewHome().RequireFiles(files)
}

func TestWritesWaitForRoomWhileSealingGoesOn(t *testing.T) {
	n, h, s := open(t, staging.SpoolConfig{Limit: 20 << 10, Wait: time.Hour})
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
	_, h, s := open(t, staging.SpoolConfig{Limit: 20 << 10, Wait: time.Hour})
	h.StageFile("b/k", treetest.Content(1, 16<<10))
	h.Process.CrashAfter(0)
	require.Error(t, s.SealDue(t.Context()))
	_, err := s.Reserve(t.Context(), 8<<10)
	require.ErrorIs(t, err, staging.ErrFull)
	require.ErrorIs(t, err, placementtest.ErrCrash)
}

func TestOneSpoolAtATimeClearsWhatACrashLeft(t *testing.T) {
	_, h, s := open(t, staging.SpoolConfig{})
	arriving := filepath.Join(h.Dir(), "stage", "0123")
	require.NoError(t, os.WriteFile(arriving, nil, 0o600))
	_, err := staging.OpenSpool(t.Context(), h.Tree, staging.SpoolConfig{})
	require.ErrorIs(t, err, staging.ErrSpoolInUse)
	require.FileExists(t, arriving)

	require.NoError(t, s.Close())
	s, err = staging.OpenSpool(t.Context(), h.Tree, staging.SpoolConfig{})
	require.NoError(t, err)
	require.NoFileExists(t, arriving)
	require.NoError(t, s.Close())
}

func TestTheSpoolLeavesRoomToSeal(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	n.Sizes.Share, n.Sizes.Piece = 1<<30, 1<<20
	h, files := n.NewHomeIn(treetest.NewDisk(t, 4<<20).Dir), map[string][]byte{}
	s, err := staging.OpenSpool(t.Context(), h.Tree, staging.SpoolConfig{Wait: time.Nanosecond})
	require.NoError(t, err)
	defer func() { require.NoError(t, s.Close()) }()
	for len(files) < 25 { // That is more than the disk holds.
		release, err := s.Reserve(t.Context(), 200<<10)
		if err != nil {
			require.ErrorIs(t, err, staging.ErrFull)
			require.NoError(t, s.SealDue(t.Context()))
			release, err = s.Reserve(t.Context(), 200<<10)
			require.NoError(t, err)
		}
		path := fmt.Sprint("b/", len(files))
		files[path] = treetest.Content(uint64(len(files)), 200<<10)
		h.StageFile(path, files[path])
		release()
	}
	require.NoError(t, h.Flush(t.Context()))
	n.NewHome().RequireFiles(files)
}

func TestTheSpoolLeavesRoomToRepairWhatIsNotOnSets(t *testing.T) {
	t.Parallel()
	n, disk := treetest.New(t, 6), treetest.NewDisk(t, 16<<20)
	n.Sizes.Share, n.Sizes.Piece = 1<<30, 1<<20
	h := n.NewHomeIn(disk.Dir)
	reserveOnAFullDisk := func() error {
		require.NoError(t, h.Refresh(t.Context()))
		s, err := staging.OpenSpool(t.Context(), h.Tree, staging.SpoolConfig{Wait: time.Nanosecond})
		require.NoError(t, err)
		defer func() { require.NoError(t, s.Close()) }()
		disk.Fill(4 << 20) // Half of that is spare for other programs.
		defer disk.Free()
		release, err := s.Reserve(t.Context(), 1)
		if err == nil {
			release()
		}
		return err
	}
	h.StageFile("b/k", treetest.Content(1, 2<<20))
	require.NoError(t, h.Flush(t.Context()))
	require.NoError(t, reserveOnAFullDisk(), "format 1 keeps no room")
	n.Upgrade()
	require.ErrorIs(t, reserveOnAFullDisk(), staging.ErrFull)
	require.NoError(t, h.Client.Move(t.Context(), n.Live()[0], func(int64) {}))
	require.NoError(t, reserveOnAFullDisk(), "shares on sets are streamed")
}
