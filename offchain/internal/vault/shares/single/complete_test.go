package single_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func TestOnlyAVolumeOfAnOlderProgramIsLiveBeforeItIsWhole(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	old := v.Put(100)
	for shares := 1; shares < 6; shares++ {
		strict, released := v.Seal(100, old), v.SealAs(placementtest.ReleasedVolumeID(), 100, old)
		v.PlacePartly(strict, shares)
		v.PlacePartly(released, shares)
		require.Equal(t, shares, v.Placement(strict.ID).OpenedShares())
		require.Equal(t, placement.Unfinished, v.Placement(strict.ID).State)
		require.Equal(t, shares >= 4, v.Placement(strict.ID).Completable)
		require.Equal(t, shares >= 4, v.Placement(released.ID).State == placement.Live)
		require.Equal(t, placement.Live, v.Placement(old).State)
	}
}

func TestCompleteNeedsOnlyTheShares(t *testing.T) {
	for steps, crashed := 0, true; crashed; steps++ {
		v := placementtest.NewVault(t, 6)
		old := v.Put(100)
		sealed := v.Seal(4000, old)
		v.PlacePartly(sealed, 4)
		deals := v.Deals()
		v.Process.CrashAfter(steps)
		crashed = v.Client.Complete(t.Context(), sealed.ID) != nil
		v.Restart()
		require.NoError(t, v.Client.Complete(t.Context(), sealed.ID))
		v.RequireSettled(sealed.ID)
		require.Equal(t, deals+2, v.Deals(), "after step %d", steps)
		require.Equal(t, placement.Replaced, v.Placement(old).State)
	}
}

func TestCompletePaysNothingForAVolumeThatItCannotRead(t *testing.T) {
	v := placementtest.NewVault(t, 8)
	short, spoiled := v.Seal(4000), v.Seal(4000)
	v.PlacePartly(short, 3)
	v.PlacePartly(spoiled, 4)
	v.Wipe(v.Holder(spoiled.ID, 0))
	deals := v.Deals()
	for _, id := range []placement.VolumeID{short.ID, spoiled.ID, {1}} {
		require.ErrorIs(t, v.Client.Complete(t.Context(), id), placement.ErrLost)
	}
	require.Equal(t, deals, v.Deals())
}

func TestAResumedWriteReplacesSharesThatWereLostMeanwhile(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	sealed := v.Seal(4000)
	v.PlacePartly(sealed, 5)
	v.Destroy(v.Holder(sealed.ID, 0))
	v.Wipe(v.Holder(sealed.ID, 1))
	require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
	for _, deals := range v.Placement(sealed.ID).Shares {
		require.NoError(t, v.Process.Probe(t.Context(), deals[0]))
	}
}

func TestPlaceSucceedsOnlyForAWholeVolume(t *testing.T) {
	t.Run("that another has replaced", func(t *testing.T) {
		v := placementtest.NewVault(t, 6)
		sealed := v.Seal(100)
		v.PlacePartly(sealed, 2)
		v.Put(100, sealed.ID)
		require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
		require.True(t, v.Placement(sealed.ID).Whole)
	})
	t.Run("that another process began with another spread", func(t *testing.T) {
		v := placementtest.NewVault(t, 6)
		sealed := v.Seal(100)
		racer := shares.New(v.Process, v.Config)
		v.Restart()
		raced := false
		v.Process.Intercept(func(c placementtest.Call) error {
			if c.Method == "Upload" && !raced {
				raced = true
				state, err := racer.State(t.Context())
				require.NoError(t, err)
				state.Policy.Spread.K = 3
				require.NoError(t, racer.SetPolicy(t.Context(), state.Policy))
				v.PlacePartly(sealed, 1)
			}
			return nil
		})
		require.ErrorContains(t, v.Client.Place(t.Context(), sealed, nil), "not whole")
		require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
		require.True(t, v.Placement(sealed.ID).Whole)
	})
}
