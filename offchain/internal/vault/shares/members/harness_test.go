package members_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

const (
	day = 24 * time.Hour
	// small volumes have one chunk in each share, and large ones have three.
	small, large = 1000, 4 * 3 * layout3.Payload
	// due is a time after which a new set is due for renewal.
	due = placementtest.Duration - 20*day
)

// vault is a vault of format 2 and of 4 of 6, in memory.
type vault struct {
	*placementtest.Vault
	t *testing.T
}

func newVault(t *testing.T, servers int) vault {
	t.Helper()
	v := vault{placementtest.NewVault(t, servers), t}
	v.Upgrade()
	return v
}

func (v vault) state() placement.State {
	v.t.Helper()
	state, err := v.Client.CurrentState(v.t.Context())
	require.NoError(v.t, err)
	return state
}

// sets returns the sets that run and have had no notice.
func (v vault) sets() []placement.Set {
	return slices.DeleteFunc(slices.Clone(v.state().Sets), func(set placement.Set) bool { return !set.Running() })
}

// member returns a share's newest member.
func (v vault) member(id placement.VolumeID, share int) placement.Deal {
	return v.Placement(id).Shares[share][0]
}

// try makes a pass that may have failures.
func (v vault) try(patience time.Duration) upkeep.Report {
	v.t.Helper()
	report, err := upkeep.New(v.Client, upkeep.Config{Patience: patience}).Pass(v.t.Context())
	require.NoError(v.t, err)
	return report
}

// keep makes a pass that has none.
func (v vault) keep(patience time.Duration) upkeep.Report {
	v.t.Helper()
	report := v.try(patience)
	require.Empty(v.t, report.Failures)
	return report
}

// requireAtRest checks that the volumes are settled, that there are so many sets, and that upkeep has nothing to do.
func (v vault) requireAtRest(sets int, volumes ...placement.VolumeID) {
	v.t.Helper()
	report := v.keep(0)
	require.Zero(v.t, report.Done)
	require.Equal(v.t, upkeep.OK, report.Health)
	require.Len(v.t, report.Volumes, len(volumes))
	require.Len(v.t, v.sets(), sets)
	for _, id := range volumes {
		v.RequireSettled(id)
	}
}

// before calls do once, just before the first call of a method.
func (v vault) before(method string, do func(placementtest.Call)) {
	done := false
	v.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == method && !call.After && !done {
			done = true
			do(call)
		}
		return nil
	})
}
