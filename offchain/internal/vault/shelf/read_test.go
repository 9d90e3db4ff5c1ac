package shelf_test

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shelf"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shelf/shelftest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/spread"
)

func TestAHealthyReadFetchesOnlyItsRange(t *testing.T) {
	v := shelftest.NewVault(t, 6)
	const size = 9*spread.Cell + 11
	id := v.Put(size)
	for _, r := range [][2]int{{0, size}, {5, 0}, {spread.Cell - 1, 2}, {3*spread.Cell + 9, 5 * spread.Cell}, {size - 7, 7}} {
		v.Traffic()
		v.RequireRange(id, r[0], r[1])
		require.EqualValues(t, r[1], v.Traffic().Fetched)
	}
	require.ErrorContains(t, v.Shelf.Read(t.Context(), v.Stock(id).Volume, size, 1, io.Discard), "not within")
}

func TestAnyTwoServersMayFail(t *testing.T) {
	for _, behavior := range []shelftest.Behavior{shelftest.Down, shelftest.Frozen, shelftest.Lying, shelftest.Withholding} {
		synctest.Test(t, func(t *testing.T) {
			v := shelftest.NewVault(t, 6)
			id := v.Put(5001)
			volume := v.Stock(id).Volume
			for i, a := range v.Servers {
				for _, b := range v.Servers[:i] {
					v.Restart()
					v.Set(a, behavior)
					v.Set(b, behavior)
					v.RequireRange(id, 1200, 100)
					v.RequireReads(id)
					require.NoError(t, v.Shelf.Readable(t.Context(), volume))
					v.Set(a, shelftest.Honest)
					v.Set(b, shelftest.Honest)
				}
			}
			for _, server := range v.Servers[1:4] {
				v.Set(server, behavior)
			}
			require.ErrorIs(t, v.Shelf.Readable(t.Context(), volume), shelf.ErrLost)
			err := v.Shelf.Read(t.Context(), volume, 0, volume.Size, io.Discard)
			require.ErrorIs(t, err, shelf.ErrLost)
			require.ErrorContains(t, err, v.Servers[2])
		})
	}
}

func TestFrozenServersAreWaitedForOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := shelftest.NewVault(t, 6)
		const size = 40 * spread.Cell
		id := v.Put(size)
		v.Set(v.Holder(id, 0), shelftest.Frozen)
		v.Set(v.Holder(id, 2), shelftest.Frozen)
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
	v := shelftest.NewVault(t, 6)
	id := v.Put(5000)
	for _, server := range v.Servers {
		v.Damage(server)
	}
	v.RequireReads(id)
}

func TestOurOwnTroubleIsNoLoss(t *testing.T) {
	v := shelftest.NewVault(t, 6)
	volume := v.Stock(v.Put(5000)).Volume
	for _, server := range v.Servers {
		v.Set(server, shelftest.Down)
	}
	v.Process.Intercept(func(c shelftest.Call) error {
		if c.Server == "" {
			return shelftest.ErrCrash
		}
		return nil
	})
	err := v.Shelf.Read(t.Context(), volume, 0, 10, io.Discard)
	require.ErrorIs(t, err, shelftest.ErrCrash)
	require.NotErrorIs(t, err, shelf.ErrLost)
}
