package members_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

func (v vault) live() (ids []placement.VolumeID) {
	for _, volume := range (vault{v.Twin(), v.t}).state().Volumes {
		if volume.State == placement.Live {
			ids = append(ids, volume.ID)
		}
	}
	return ids
}

func TestAReplacedVolumeIsDroppedOnceReleasedOrAfterAWeek(t *testing.T) {
	v := newVault(t, 6)
	first, second := v.Put(large), v.Put(small)
	id := v.Put(small, first, second)
	require.Zero(t, v.keep(day).Done)

	before := v.Balance(v.Client.Account())
	v.Client.Release([]placement.VolumeID{first})
	require.Equal(t, upkeep.Done{Dropped: 6}, v.keep(day).Done)
	require.Greater(t, v.Balance(v.Client.Account()), before, "its fees come back")
	v.Restart()
	v.Advance(7 * day)
	require.Equal(t, upkeep.Done{Dropped: 6}, v.keep(day).Done)
	v.requireAtRest(6, id)
}

func TestADroppedVolumeCanStillBeReadForAWhile(t *testing.T) {
	v := newVault(t, 6)
	old := v.Put(small)
	v.Put(small, old)
	v.Client.Release([]placement.VolumeID{old})
	v.keep(day)
	v.RequireReads(old)

	v.Restart()
	require.Nil(t, v.Placement(old))
	require.NoError(t, v.Client.Recall(t.Context()))
	require.Equal(t, placement.Replaced, v.Placement(old).State)
	v.RequireReads(old)
	require.Zero(t, v.keep(day).Done)
}

// The first two volumes are of format 1, and the second of them has moved to sets.
func TestNoReplacedVolumeLooksLiveAgainWhereverUpkeepIsKilled(t *testing.T) {
	for steps := 0; ; steps += 2 {
		v := vault{placementtest.NewVault(t, 6), t}
		v.Config.Serial = true
		v.Restart()
		single, staying := v.Put(small), v.Put(small)
		moved := v.Put(small, single)
		v.Upgrade()
		require.NoError(t, v.Client.Move(t.Context(), moved, nil))
		last := v.Put(small, v.Put(small, v.Put(small, moved)))
		v.Advance(8 * day)

		v.Process.CrashAfter(steps)
		report, err := upkeep.New(v.Client, upkeep.Config{Patience: day}).Pass(t.Context())
		v.Restart()
		require.Equal(t, []placement.VolumeID{staying, last}, v.live(), "after %d steps", steps)
		if err == nil && len(report.Failures) == 0 {
			require.False(t, v.Placement(moved).OnSets)
			v.requireAtRest(6, staying, last)
			return
		}
	}
}

func TestAVaultMovesToSetsWithItsFullMargin(t *testing.T) {
	v := vault{placementtest.NewVault(t, 8), t}
	volumes := []placement.VolumeID{v.Put(large), v.Put(small)}
	v.Upgrade()
	v.Advance(due)
	require.Equal(t, 12, v.keep(day).Done.Renewed, "shares of format 1 are still renewed")
	require.Empty(t, v.sets())

	require.Len(t, shares.Unmoved(v.state()), 2)
	require.NoError(t, v.Client.Move(t.Context(), volumes[0], nil))
	lost := v.Holder(volumes[0], 2)
	v.Destroy(lost)
	require.NoError(t, v.Client.Move(t.Context(), volumes[1], nil))
	require.Empty(t, shares.Unmoved(v.state()))

	require.Equal(t, lost, v.try(day).Volumes[0].Shares[2].Awaited)
	for _, deals := range v.Placement(volumes[0]).Shares {
		require.True(t, deals[1].Endable, "the old deals run on while a new share is missing")
	}
	require.True(t, v.state().HasSingles())
	v.Advance(2 * day)
	v.keep(day)
	require.False(t, v.state().HasSingles())
	v.requireAtRest(6, volumes...)
}

func TestAWriteOfFormat1ThatRacesWithTheCheckpointIsNotSkipped(t *testing.T) {
	v := vault{placementtest.NewVault(t, 6), t}
	first, late := v.Put(small), v.Seal(small)
	old := v.Twin()
	stale, err := old.Client.CurrentState(t.Context())
	require.NoError(t, err)
	v.Upgrade()
	require.NoError(t, v.Client.Move(t.Context(), first, nil))
	v.before("Upload", func(placementtest.Call) {
		require.NoError(t, old.Client.Formats()[0].Place(t.Context(), stale, late, nil))
	})
	v.keep(day)
	require.ElementsMatch(t, []placement.VolumeID{first, late.ID}, v.live())
}

func TestAWriteThatWasInterruptedBeforeTheUpgradeIsGivenUp(t *testing.T) {
	v := vault{placementtest.NewVault(t, 6), t}
	cut := v.Seal(small)
	v.PlacePartly(cut, 5)
	v.Upgrade()
	require.Zero(t, v.keep(day).Done)
	v.Advance(7 * day)
	require.Equal(t, 5, v.keep(day).Done.Ended)
	require.Empty(t, v.live())
}
