package placement_test

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func TestAHealthyReadFetchesOnlyItsRange(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	const size = 9*erasure.Cell + 11
	id := v.Put(size)
	for _, r := range [][2]int{{0, size}, {5, 0}, {erasure.Cell - 1, 2}, {3*erasure.Cell + 9, 5 * erasure.Cell}, {size - 7, 7}} {
		v.Traffic()
		v.RequireRange(id, r[0], r[1])
		require.EqualValues(t, r[1], v.Traffic().Fetched)
	}
	require.ErrorContains(t, v.Client.Read(t.Context(), v.Placement(id).Volume, size, 1, io.Discard), "not within")
}

func TestAnyTwoServersMayFail(t *testing.T) {
	for _, behavior := range []placementtest.Behavior{placementtest.Down, placementtest.Frozen, placementtest.Lying, placementtest.Withholding} {
		synctest.Test(t, func(t *testing.T) {
			v := placementtest.NewVault(t, 6)
			id := v.Put(5001)
			volume := v.Placement(id).Volume
			for i, a := range v.Servers {
				for _, b := range v.Servers[:i] {
					v.Restart()
					v.Set(a, behavior)
					v.Set(b, behavior)
					v.RequireRange(id, 1200, 100)
					v.RequireReads(id)
					require.NoError(t, v.Client.Readable(t.Context(), volume))
					v.Set(a, placementtest.Honest)
					v.Set(b, placementtest.Honest)
				}
			}
			for _, server := range v.Servers[1:4] {
				v.Set(server, behavior)
			}
			require.ErrorIs(t, v.Client.Readable(t.Context(), volume), placement.ErrLost)
			err := v.Client.Read(t.Context(), volume, 0, volume.Size, io.Discard)
			require.ErrorIs(t, err, placement.ErrLost)
			require.ErrorContains(t, err, v.Servers[2])
		})
	}
}

func TestFrozenServersAreWaitedForOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := placementtest.NewVault(t, 6)
		const size = 40 * erasure.Cell
		id := v.Put(size)
		v.Set(v.Holder(id, 0), placementtest.Frozen)
		v.Set(v.Holder(id, 2), placementtest.Frozen)
		v.Traffic()
		start := time.Now() // The bubble's clock moves only while everything waits.
		v.RequireReads(id)
		require.Less(t, time.Since(start), 2*time.Second)
		traffic := v.Traffic()
		require.LessOrEqual(t, traffic.Unanswered, 8)
		require.EqualValues(t, size, traffic.Fetched)
	})
}

func TestASharesOwnParityIsTheLastResort(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	id := v.Put(5000)
	for _, server := range v.Servers {
		v.Damage(server)
	}
	v.RequireReads(id)
}

func TestOurOwnTroubleIsNoLoss(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	volume := v.Placement(v.Put(5000)).Volume
	for _, server := range v.Servers {
		v.Set(server, placementtest.Down)
	}
	v.Process.Intercept(func(c placementtest.Call) error {
		if c.Server == "" {
			return placementtest.ErrCrash
		}
		return nil
	})
	err := v.Client.Read(t.Context(), volume, 0, 10, io.Discard)
	require.ErrorIs(t, err, placementtest.ErrCrash)
	require.NotErrorIs(t, err, placement.ErrLost)
}
