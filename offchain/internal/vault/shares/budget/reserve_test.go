package budget

import (
	"errors"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

func (r *rig) checkReserve() error {
	return r.budget.CheckReserve(r.ctx, r.Client, sdk.NewInt64Coin(placementtest.Denom, r.price), 100)
}

// sealJunk places volumes until the reserve stops it, and returns their number and the refusal.
func (r *rig) sealJunk() (volumes int, refusal error) {
	for ; r.checkReserve() == nil; volumes++ {
		require.Less(r.t, volumes, 20)
		require.NoError(r.t, r.place())
	}
	refusal = r.checkReserve()
	require.ErrorIs(r.t, refusal, ErrReserve)
	return volumes, refusal
}

func TestJunkLeavesEnoughToRepairAndRenew(t *testing.T) {
	for cause, newPoorRig := range map[string]func() *rig{
		"monthly limit": func() *rig { return newRig(t, 8) },
		"main account": func() *rig {
			r := newRig(t, 100)
			r.main = 8 * r.price
			return r
		},
		"no limit": func() *rig {
			r := newRig(t, 0)
			r.SetBalance(r.Process.Account(), 8*r.price)
			return r
		},
	} {
		r := newPoorRig()
		volumes, refusal := r.sealJunk()
		require.GreaterOrEqual(t, volumes, 3, cause)
		require.ErrorContains(t, refusal, cause)

		r.Destroy(r.Servers[0])
		keeper := upkeep.New(r.Client, upkeep.Config{})
		report, err := keeper.Pass(t.Context())
		require.NoError(t, err)
		require.Empty(t, report.Failures, cause)
		require.Positive(t, report.Done.Rebuilt, cause)

		// A new month lets more junk in, but not at the cost of the renewal.
		r.Advance(placementtest.Duration - 20*24*time.Hour)
		r.sealJunk()
		report, err = keeper.Pass(t.Context())
		require.NoError(t, err)
		require.Empty(t, report.Failures, cause)
		require.NotErrorIs(t, errors.Join(report.Warnings...), upkeep.ErrShortDeals, cause)
		require.Equal(t, 6*volumes, report.Done.Renewed, cause)
	}
}

func TestTheMonthOfARenewalDoesNotReserveItAgain(t *testing.T) {
	r := newRig(t, 5)
	for range 2 {
		require.NoError(t, r.place())
	}
	r.Advance(placementtest.Duration - 20*24*time.Hour)
	require.Equal(t, 12, r.keep().Done.Renewed)
	require.NoError(t, r.checkReserve())
}

func TestAMainAccountThatCannotBeOpenedIsNoReserve(t *testing.T) {
	r := newRig(t, 100)
	locked := errors.New("the keyring is locked")
	r.budget.bank.Address = func() (string, error) { return "", locked }
	r.SetBalance(r.Process.Account(), 2*r.price)
	require.ErrorIs(t, r.checkReserve(), locked)
	require.ErrorAs(t, r.checkReserve(), new(*placement.BalanceError))
	r.SetBalance(r.Process.Account(), 3*r.price)
	require.NoError(t, r.checkReserve())
}
