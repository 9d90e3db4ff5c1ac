package upkeep_test

import (
	"errors"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

func inspect(t *testing.T, v *placementtest.Vault) upkeep.Report {
	t.Helper()
	v.Restart()
	report, err := upkeep.Inspect(t.Context(), v.Client, day)
	require.NoError(t, err)
	return report
}

func steps(report upkeep.Report) map[upkeep.Step]int {
	counts := map[upkeep.Step]int{}
	for _, share := range report.Volumes[0].Shares {
		counts[share.Next]++
	}
	delete(counts, upkeep.Nothing)
	return counts
}

func TestAPassDoesWhatInspectForetells(t *testing.T) {
	type counts = map[upkeep.Step]int
	// The volume is on the first six of seven servers.
	for name, c := range map[string]struct {
		happen func(v *placementtest.Vault)
		want   counts
	}{
		"all is well":        {func(*placementtest.Vault) {}, counts{}},
		"the deals are due":  {func(v *placementtest.Vault) { v.Advance(71 * day) }, counts{upkeep.Renew: 6}},
		"a share is damaged": {func(v *placementtest.Vault) { v.Damage(v.Servers[0]) }, counts{upkeep.Repair: 1}},
		"a server retires":   {func(v *placementtest.Vault) { v.Set(v.Servers[0], placementtest.Retiring) }, counts{upkeep.Move: 1}},
		"a server is down":   {func(v *placementtest.Vault) { v.Set(v.Servers[0], placementtest.Down) }, counts{upkeep.Wait: 1}},
		"the spare is down too": {func(v *placementtest.Vault) {
			v.Set(v.Servers[0], placementtest.Down)
			v.Set(v.Servers[6], placementtest.Down)
		}, counts{upkeep.NeedsServer: 1}},
		"two deals have failed": {func(v *placementtest.Vault) {
			v.Destroy(v.Servers[0])
			v.Destroy(v.Servers[1])
			v.Advance(day)
		}, counts{upkeep.Move: 1, upkeep.NeedsServer: 1}},
		"one auditor is dismissed": {func(v *placementtest.Vault) {
			v.Set(v.Auditors[0], placementtest.Down)
			v.Advance(day)
		}, counts{upkeep.Renew: 3}},
	} {
		t.Run(name, func(t *testing.T) {
			v := placementtest.NewVault(t, 7)
			v.Put(4000)
			c.happen(v)
			deals := v.Deals()
			before, err := os.ReadDir(v.Config.Dir)
			require.NoError(t, err)
			require.Equal(t, c.want, steps(inspect(t, v)))
			after, err := os.ReadDir(v.Config.Dir)
			require.NoError(t, err)
			require.Len(t, after, len(before), "Inspect writes nothing")
			require.Equal(t, deals, v.Deals())

			done := keep(t, v).Done
			done.Ended = 0
			require.Equal(t, upkeep.Done{Renewed: c.want[upkeep.Renew], Repaired: c.want[upkeep.Repair], Rebuilt: c.want[upkeep.Move]}, done)
		})
	}
}

func TestAShareMovesAtTheTimeThatWasReported(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	v.Set(v.Holder(v.Put(4000), 0), placementtest.Withholding)
	require.Zero(t, inspect(t, v).Volumes[0].Shares[0].Until, "no pass has begun to count")
	until := keep(t, v).Volumes[0].Shares[0].Until
	require.Equal(t, v.Now().Add(day), until)

	v.Advance(day - time.Second)
	require.Equal(t, until, inspect(t, v).Volumes[0].Shares[0].Until)
	require.Zero(t, keep(t, v).Done)
	v.Advance(time.Second)
	require.Equal(t, upkeep.Move, inspect(t, v).Volumes[0].Shares[0].Next)
	requireKeeps(t, v, upkeep.Done{Rebuilt: 1, Ended: 1})
}

func TestAVaultWithoutAnAuditorIsNotOK(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	v.Put(4000)
	for _, auditor := range v.Auditors {
		v.Set(auditor, placementtest.Down)
	}
	v.Advance(day)
	report := inspect(t, v)
	require.Equal(t, upkeep.Unaudited, report.Volumes[0].Shares[0].State)
	failed := keep(t, v)
	require.ErrorIs(t, errors.Join(failed.Failures...), placement.ErrAuditors)
	for _, report := range []upkeep.Report{report, failed} {
		require.Equal(t, upkeep.Degraded, report.Health)
		require.Equal(t, map[upkeep.Step]int{upkeep.NeedsAuditor: 6}, steps(report))
		require.ErrorIs(t, errors.Join(report.Warnings...), upkeep.ErrNoAuditor)
	}

	v.Advance(day)
	v.Set(v.Auditors[1], placementtest.Honest)
	require.Equal(t, 6, keep(t, v).Done.Renewed)
	require.Empty(t, requireKeeps(t, v, upkeep.Done{}).Warnings)
}
