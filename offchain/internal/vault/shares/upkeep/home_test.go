package upkeep_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/cryptotest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

func TestPatienceIgnoresTheLocalClock(t *testing.T) {
	for _, skew := range []time.Duration{400 * day, -400 * day, 50 * time.Minute} {
		v := placementtest.NewVault(t, 7)
		v.Set(v.Holder(v.Put(4000), 0), placementtest.Withholding)
		for _, skew := range []time.Duration{skew, 0, -skew} {
			v.Restart()
			v.Process.SkewClock(skew)
			report, err := upkeep.New(v.Client, upkeep.Config{Patience: day}).Pass(t.Context())
			require.NoError(t, err)
			require.Zero(t, report.Done)
			v.Advance(8 * time.Hour)
		}
		requireKeeps(t, v, upkeep.Done{Rebuilt: 1, Ended: 1})
	}
}

func TestRenewalAndPatienceNeedNoDisk(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	id := v.Put(4000)
	blocked := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(blocked, nil, 0o600))
	v.Config.Dir = filepath.Join(blocked, "folder")
	v.Advance(71 * day)
	requireKeeps(t, v, upkeep.Done{Renewed: 6, Ended: 6})

	v.Set(v.Holder(id, 0), placementtest.Withholding)
	keeper := upkeep.New(v.Client, upkeep.Config{Patience: day})
	report, err := keeper.Pass(t.Context())
	require.NoError(t, err)
	require.Empty(t, report.Failures)
	require.ErrorIs(t, errors.Join(report.Warnings...), upkeep.ErrOutagesNotSaved)

	v.Advance(day)
	require.NoError(t, os.Remove(blocked))
	report, err = keeper.Pass(t.Context())
	require.NoError(t, err)
	require.Equal(t, upkeep.Done{Rebuilt: 1, Ended: 1}, report.Done)
	require.NotErrorIs(t, errors.Join(report.Warnings...), upkeep.ErrOutagesNotSaved)
}

func TestUpkeepDoesNothingOnAStaleState(t *testing.T) {
	v, _ := troubled(t)
	inspect(t, v)
	v.SetNodesDown(true)
	v.Traffic()
	_, err := upkeep.New(v.Client, upkeep.Config{}).Pass(t.Context())
	require.ErrorIs(t, err, placement.ErrStale)
	_, err = upkeep.Inspect(t.Context(), v.Client, day)
	require.ErrorIs(t, err, placement.ErrStale)
	require.Zero(t, v.Traffic())
}

func TestASerialClientRepeatsItselfExactly(t *testing.T) {
	run := func() (trace []string) {
		cryptotest.SetGlobalRandom(t, 1)
		v := placementtest.NewVault(t, 9)
		v.Config.Serial = true
		v.Restart()
		v.Process.Intercept(func(c placementtest.Call) error {
			trace = append(trace, fmt.Sprint(c))
			return nil
		})
		ids := []placement.VolumeID{v.Put(4000), v.Put(5000), v.Put(100)}
		v.PlacePartly(v.Seal(4000, ids[2]), 5)
		v.Destroy(v.Holder(ids[0], 0))
		v.Damage(v.Holder(ids[1], 1))
		v.Set(v.Auditors[0], placementtest.Down)
		v.RequireReads(ids[0])
		v.Advance(71 * day)
		report, err := upkeep.New(v.Client, upkeep.Config{}).Pass(t.Context())
		require.NoError(t, err)
		require.Positive(t, report.Done.Rebuilt)
		return append(trace, fmt.Sprint(report))
	}
	first := run()
	for range 5 {
		require.Equal(t, first, run())
	}
}
