package upkeep_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

func TestAnUnfinishedVolumeIsReportedApart(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	live := v.Put(100)
	v.PlacePartly(v.Seal(100), 3)
	v.PlacePartly(v.Seal(100), 4)
	report := inspect(t, v)
	require.Equal(t, upkeep.OK, report.Health)
	require.Len(t, report.Volumes, 1)
	require.Equal(t, live, report.Volumes[0].ID)
	require.Len(t, report.Unfinished, 2)
	for i, unfinished := range report.Unfinished {
		require.Equal(t, 3+i, unfinished.Placed)
		require.Equal(t, i == 1, unfinished.Completing)
	}
	require.Len(t, requireKeeps(t, v, upkeep.Done{Rebuilt: 2}).Unfinished, 1)
}

func TestAnUnfinishedVolumeThatCannotBeReadIsNoLoss(t *testing.T) {
	v := placementtest.NewVault(t, 12)
	old := v.Put(100)
	sealed := v.Seal(4000, old)
	v.PlacePartly(sealed, 4)
	v.Destroy(v.Holder(sealed.ID, 0))
	require.False(t, requireKeeps(t, v, upkeep.Done{}).Unfinished[0].Completing)
	v.Advance(8 * day)
	report := requireKeeps(t, v, upkeep.Done{Ended: 3})
	require.Empty(t, report.Unfinished)
	require.Equal(t, old, report.Volumes[0].ID)
}

func TestAnUnfinishedVolumeThatNoServerWillTakeRunsOut(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	sealed := v.Seal(4000)
	v.PlacePartly(sealed, 5)
	v.Set(v.Servers[5], placementtest.Down)
	deals := v.Deals()
	v.Advance(71 * day)
	report := keep(t, v)
	require.ErrorIs(t, errors.Join(report.Failures...), placement.ErrServers)
	require.Equal(t, upkeep.OK, report.Health)
	v.Advance(30 * day)
	require.Empty(t, requireKeeps(t, v, upkeep.Done{}).Unfinished)
	require.Equal(t, deals, v.Deals())
}

func TestWhatAnIncompleteVolumeClaimsToReplaceIsNotEnded(t *testing.T) {
	for name, seal := range map[string]func(*placementtest.Vault, ...placement.VolumeID) placement.Sealed{
		"strict": func(v *placementtest.Vault, replaces ...placement.VolumeID) placement.Sealed {
			return v.Seal(100, replaces...)
		},
		"of an older program": func(v *placementtest.Vault, replaces ...placement.VolumeID) placement.Sealed {
			return v.SealAs(placementtest.ReleasedVolumeID(), 100, replaces...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			v := placementtest.NewVault(t, 6)
			live, replaced := v.Put(100), v.Put(100)
			v.Put(100, replaced)
			v.PlacePartly(seal(v, live, replaced), 5)
			v.Set(v.Servers[5], placementtest.Refusing)
			v.Advance(8 * day)
			require.Zero(t, keep(t, v).Done)
			v.Set(v.Servers[5], placementtest.Honest)
			requireKeeps(t, v, upkeep.Done{Rebuilt: 1, Ended: 12})
		})
	}
}
