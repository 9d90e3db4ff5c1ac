package budget

import (
	"errors"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// junkSize makes a volume cost more than its transaction does.
const junkSize = 256 << 10

// newRigOnSets has a vault of format 2, and a limit of so many times the price of its first volume and its sets.
func newRigOnSets(t *testing.T, limit int64) *rig {
	r := newRig(t, 0)
	r.SetBalance(r.Process.Account(), placementtest.Funds)
	r.Upgrade()
	r.price = r.quoteJunk().Amount.Int64()
	r.empty()
	_, err := r.budget.home.Update(func(m *homestate.State) error {
		m.Budget.Limit, m.Budget.Spent = sdk.NewCoins(sdk.NewInt64Coin(placementtest.Denom, limit*r.price)), nil
		return nil
	})
	require.NoError(t, err)
	return r
}

func (r *rig) quoteJunk() sdk.Coin {
	quote, err := r.Client.Quote(r.ctx, []int64{junkSize})
	require.NoError(r.t, err)
	return quote.Total()
}

func (r *rig) placeJunk() error { return r.Client.Place(r.ctx, r.Seal(junkSize), nil) }

func (r *rig) checkReserve() error {
	return r.budget.CheckReserve(r.ctx, r.Client, r.quoteJunk(), junkSize)
}

// sealJunk places volumes until the reserve stops it, and returns their number and the refusal.
func (r *rig) sealJunk() (volumes int, refusal error) {
	for ; r.checkReserve() == nil; volumes++ {
		require.Less(r.t, volumes, 100)
		require.NoError(r.t, r.placeJunk())
	}
	refusal = r.checkReserve()
	require.ErrorIs(r.t, refusal, ErrReserve)
	return volumes, refusal
}

func TestJunkLeavesEnoughToRepairAndRenew(t *testing.T) {
	for cause, newPoorRig := range map[string]func() *rig{
		"monthly limit": func() *rig { return newRigOnSets(t, 4) },
		"main account": func() *rig {
			r := newRigOnSets(t, 100)
			r.main = 4 * r.price
			return r
		},
		"no limit": func() *rig {
			r := newRigOnSets(t, 0)
			r.SetBalance(r.Process.Account(), 4*r.price)
			return r
		},
	} {
		r := newPoorRig()
		volumes, refusal := r.sealJunk()
		require.GreaterOrEqual(t, volumes, 2, cause)
		require.ErrorContains(t, refusal, cause)

		state, err := r.Client.State(t.Context())
		require.NoError(t, err)
		r.Destroy(state.Placements()[0].Shares[0][0].Server)
		keeper := upkeep.New(r.Client, upkeep.Config{})
		report, err := keeper.Pass(t.Context())
		require.NoError(t, err)
		require.Empty(t, report.Failures, cause)
		require.Equal(t, volumes, report.Done.Rebuilt, cause)

		// A new month may let more junk in, but not at the cost of the renewal.
		r.Advance(placementtest.Duration - 20*24*time.Hour)
		_, _ = r.sealJunk() // It ends with a refusal.
		report, err = keeper.Pass(t.Context())
		require.NoError(t, err)
		require.Empty(t, report.Failures, cause)
		require.NotErrorIs(t, errors.Join(report.Warnings...), upkeep.ErrShortDeals, cause)
		require.Greater(t, report.PaidUntil.Sub(r.Now()), placementtest.Duration/2, cause)
	}
}

func TestACompactionSpendsTheReserveOnlyIfTheRenewalGetsCheaperByAsMuch(t *testing.T) {
	r := newRigOnSets(t, 100)
	r.main = 4 * r.price
	check := func(replaced ...int64) error {
		return r.budget.CheckCompaction(r.ctx, r.Client, r.quoteJunk(), junkSize, replaced)
	}
	require.NoError(t, check(junkSize))
	_, _ = r.sealJunk() // It ends with a refusal.
	require.ErrorIs(t, check(junkSize), ErrReserve)
	require.ErrorIs(t, check(junkSize*3/2), ErrReserve)
	require.NoError(t, check(2*junkSize, 2*junkSize))
}

func TestTheMonthOfARenewalDoesNotReserveItAgain(t *testing.T) {
	r := newRigOnSets(t, 2)
	require.NoError(t, r.placeJunk())
	r.Advance(placementtest.Duration - 20*24*time.Hour)
	require.Equal(t, 6, r.keep().Done.Renewed)
	require.NoError(t, r.checkReserve())
}

func TestAMainAccountThatCannotBeOpenedIsNoReserve(t *testing.T) {
	r := newRigOnSets(t, 100)
	locked := errors.New("the keyring is locked")
	r.budget.bank.Address = func() (string, error) { return "", locked }
	r.SetBalance(r.Process.Account(), 2*r.price)
	require.ErrorIs(t, r.checkReserve(), locked)
	require.ErrorAs(t, r.checkReserve(), new(*placement.BalanceError))
	r.SetBalance(r.Process.Account(), 3*r.price)
	require.NoError(t, r.checkReserve())
}
