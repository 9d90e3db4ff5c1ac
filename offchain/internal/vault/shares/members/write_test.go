package members_test

import (
	"context"
	"errors"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestWritesShareSixSetsAndTakeOneTransactionEach(t *testing.T) {
	v := newVault(t, 9)
	deals := v.Deals()
	volumes := []placement.VolumeID{v.Put(large)}
	v.Traffic()
	for range 5 {
		volumes = append(volumes, v.Put(small))
	}
	require.Equal(t, 5, v.Traffic().Transactions)
	require.Equal(t, 6, v.Deals()-deals)
	v.requireAtRest(6, volumes...)
}

func TestAQuoteIsWhatIsCharged(t *testing.T) {
	v := newVault(t, 7)
	for write, sets := range []int{6, 0} {
		quote, err := v.Client.Quote(t.Context(), []int64{large, small})
		require.NoError(t, err)
		require.Equal(t, sets, quote.Deals, write)
		require.Equal(t, 12, quote.Shares)
		require.Equal(t, sets == 0, quote.SetFees.IsNil())

		before := v.Balance(v.Client.Account())
		v.Put(large)
		v.Put(small)
		charged := before - v.Balance(v.Client.Account())
		require.LessOrEqual(t, charged, quote.Total().Amount.Int64())
		require.Greater(t, charged, quote.Fees.Amount.Int64())
	}
}

func TestAVolumeIsOnChainWholeOrNotAtAll(t *testing.T) {
	for steps := 0; ; steps++ {
		v := newVault(t, 6)
		v.Config.Serial = true
		v.Restart()
		sealed := v.Seal(small)
		v.Process.CrashAfter(steps)
		err := v.Client.Place(t.Context(), sealed, nil)
		v.Restart()
		if p := v.Placement(sealed.ID); p != nil {
			v.RequireSettled(sealed.ID)
		} else {
			require.ErrorIs(t, err, placementtest.ErrCrash)
		}
		require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
		v.requireAtRest(6, sealed.ID)
		if err == nil {
			require.Greater(t, steps, 50)
			return
		}
	}
}

func TestAnInterruptedUploadGoesOnWithItsServers(t *testing.T) {
	v := newVault(t, 8)
	sealed := v.Seal(large)
	v.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Send" {
			return placementtest.ErrCrash
		}
		return nil
	})
	require.ErrorIs(t, v.Client.Place(t.Context(), sealed, nil), placementtest.ErrCrash)
	v.Restart()
	require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
	require.EqualValues(t, large*6/4, v.Traffic().Uploaded)
}

func TestAServerThatFailsAtAnyStepIsReplaced(t *testing.T) {
	for _, method := range []string{"Offer", "OpenSet", "Upload", "Send", "Sign"} {
		t.Run(method, func(t *testing.T) {
			v := newVault(t, 7)
			var failed string
			v.before(method, func(call placementtest.Call) {
				failed = call.Server
				v.Set(failed, placementtest.Down)
			})
			id := v.Put(large)
			require.Less(t, v.Traffic().Uploaded, int64(large*7/4+1), "the other shares are sent once")
			for share := range 6 {
				require.NotEqual(t, failed, v.Holder(id, share))
			}
			v.RequireSettled(id)
		})
	}
}

func TestAServerThatWithdrawsItsDepositAfterSigningIsReplaced(t *testing.T) {
	v := newVault(t, 7)
	v.Put(small)
	signatures, withdrawn := map[string]int{}, false
	v.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Sign" && call.After {
			signatures[call.Server]++
		}
		if call.Method == "Add" && !withdrawn {
			withdrawn = true
			v.Set(v.Servers[2], placementtest.Bondless)
		}
		return nil
	})
	v.RequireSettled(v.Put(small))
	for i, server := range v.Servers {
		if i != 2 {
			require.Equal(t, 1, signatures[server], "a signature is used again")
		}
	}
}

func TestReceiptsThatRunOutAreSignedAgain(t *testing.T) {
	v := newVault(t, 6)
	v.Put(small)
	v.before("Add", func(placementtest.Call) { v.Advance(placementtest.Period / 2) })
	v.RequireSettled(v.Put(small))
}

func TestAWriteThatIsSuspendedForWeeksSendsItsSharesAgain(t *testing.T) {
	v := newVault(t, 6)
	v.before("Sign", func(placementtest.Call) { v.Advance(2 * placementtest.Grace) })
	v.RequireSettled(v.Put(small))
}

func TestAWriteGoesThroughWhateverBecomesOfASet(t *testing.T) {
	for name, test := range map[string]struct {
		spoil func(v vault, first placement.VolumeID)
		sets  int
	}{
		"full":               {func(v vault, _ placement.VolumeID) { v.Put(small) }, 12},
		"in its last period": {func(v vault, _ placement.VolumeID) { v.endSets(placementtest.Period) }, 6},
		"ended":              {func(v vault, _ placement.VolumeID) { v.endSets(3 * placementtest.Period) }, 6},
		"damaged":            {func(v vault, first placement.VolumeID) { v.Rot(v.member(first, 0), placementtest.Scrubbed, 0) }, 7},
		"without its auditor": {func(v vault, _ placement.VolumeID) {
			v.Set(v.Auditors[0], placementtest.Down)
			v.Set(v.Auditors[1], placementtest.Down)
			v.Advance(day / 2)
		}, 6},
	} {
		for _, when := range []string{"before", "Sign", "Add"} {
			t.Run(name+" "+when, func(t *testing.T) {
				if name == "damaged" && when == "Add" {
					test.sets = 6
				}
				v := newVault(t, 6)
				v.SetRoom(2)
				first, other := v.Put(small), v.Twin()
				spoil := func(placementtest.Call) { test.spoil(vault{other, t}, first) }
				if when == "before" {
					spoil(placementtest.Call{})
				} else {
					v.before(when, spoil)
				}
				v.Traffic()
				v.RequireSettled(v.Put(large))
				require.Len(t, v.sets(), test.sets)
				require.Less(t, v.Traffic().Uploaded, int64(large*6/4+2*small), "no share is sent twice")
			})
		}
	}
}

// endSets gives notice on all sets, and lets some time pass.
func (v vault) endSets(wait time.Duration) {
	for _, set := range v.sets() {
		require.NoError(v.t, v.Process.End(v.t.Context(), set.Deal))
	}
	v.Advance(wait)
}

func TestAWriteIsPaidForAFullTermIfTheSetsAreDue(t *testing.T) {
	v := newVault(t, 6)
	first := v.Put(small)
	v.Advance(due)
	second := v.Put(small)
	require.Greater(t, v.state().TimeUntil(v.member(second, 0).End), placementtest.Duration-day)
	require.Equal(t, 6, v.keep(day).Done.Renewed)
	v.requireAtRest(6, second, first)
}

func TestALateAuditorIsReplaced(t *testing.T) {
	v := newVault(t, 6)
	v.Set(v.Auditors[0], placementtest.Down)
	id := v.Put(small)
	for _, deal := range v.Placement(id).Deals() {
		require.Equal(t, v.Auditors[1], deal.Auditor)
		require.Equal(t, types.StatusActive, deal.Status)
	}
}

func TestAWriteThatCannotSucceedPaysNothing(t *testing.T) {
	v := newVault(t, 6)
	account := v.Client.Account()
	v.Set(v.Servers[5], placementtest.Down)
	before := v.Balance(account)
	require.ErrorIs(t, v.Client.Place(t.Context(), v.Seal(small), nil), placement.ErrServers)
	require.Equal(t, before, v.Balance(account))

	v.Set(v.Servers[5], placementtest.Honest)
	quote, err := v.Client.Quote(t.Context(), []int64{small})
	require.NoError(t, err)
	v.SetBalance(account, quote.SetFees.Amount.Int64()+10)
	require.ErrorIs(t, v.Client.Place(t.Context(), v.Seal(small), nil), placement.ErrCoins)
	require.Empty(t, v.sets())
}

func TestDamageInDifferentChunksOfThreeSharesLosesNothing(t *testing.T) {
	v := newVault(t, 6)
	id := v.Put(large)
	for share := range 3 {
		v.Rot(v.member(id, share), placementtest.Scrubbed, uint64(share))
	}
	v.RequireReads(id)
	require.Equal(t, 3, v.keep(day).Done.Repaired)
	v.requireAtRest(6, id)
}

// topUps is a budget that counts its top-ups.
type topUps struct {
	placement.Budget
	count int
}

func (*topUps) Cover(context.Context, placement.Spender, sdk.Coin) error { return nil }

func (b *topUps) Pay(_ context.Context, _ placement.Spender, _ sdk.Coin, spend func() error) error {
	if err := spend(); !errors.Is(err, placement.ErrCoins) {
		return err
	}
	b.count++
	return spend()
}

func (b *topUps) TopUpWhile(_ context.Context, _ placement.Spender, _ sdk.Coin, try func() bool) error {
	if try() {
		b.count++
		try()
	}
	return nil
}

func TestCoinsThatAServerReservesForUnusedReceiptsAreToppedUp(t *testing.T) {
	for _, method := range []string{"Upload", "Sign"} {
		v, budget := newVault(t, 6), &topUps{}
		v.Config.Budget = budget
		v.Restart()
		v.Process.Intercept(func(call placementtest.Call) error {
			if call.Method == method && call.Server == v.Servers[0] && budget.count == 0 {
				return errors.Join(placement.ErrCoins, placement.ErrRefused)
			}
			return nil
		})
		v.RequireSettled(v.Put(small))
		require.Equal(t, 1, budget.count, method)
	}
}
