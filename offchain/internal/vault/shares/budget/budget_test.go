package budget

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

type rig struct {
	*placementtest.Vault
	t      *testing.T
	budget *Budget
	// ctx is that of place.
	ctx context.Context
	// price is the quote for one volume, and drawn all that came from the main account.
	price, drawn int64
	// main is what the main account holds.
	main int64
}

func newRig(t *testing.T, volumesAMonth int64) *rig {
	r := &rig{Vault: placementtest.NewVault(t, 7), t: t, ctx: t.Context(), main: placementtest.Funds}
	quote, err := r.Client.Quote(t.Context(), []int64{100})
	require.NoError(t, err)
	r.price = quote.Total().Amount.Int64()
	r.empty()
	remembered := homestate.New(t.TempDir(), nil)
	_, err = remembered.Update(func(m *homestate.State) error {
		m.Budget.Limit = sdk.NewCoins(sdk.NewInt64Coin(placementtest.Denom, volumesAMonth*r.price))
		m.Payer = "main"
		return nil
	})
	require.NoError(t, err)
	var bank sync.Mutex
	r.budget = New(remembered, Bank{Address: func() (string, error) { return "main", nil }, Fund: func(_ context.Context, amount sdk.Coin) error {
		bank.Lock()
		defer bank.Unlock()
		if r.main < amount.Amount.Int64() {
			return placement.ErrCoins
		}
		r.main -= amount.Amount.Int64()
		r.drawn += amount.Amount.Int64()
		r.SetBalance(r.Process.Account(), r.Balance(r.Process.Account())+amount.Amount.Int64())
		return nil
	}, Balance: func(_ context.Context, _, denom string) (sdk.Coin, error) {
		return sdk.NewInt64Coin(denom, r.main), nil
	}})
	r.Client = shares.New(r.Process, placement.Config{Dir: t.TempDir(), Budget: r.budget})
	return r
}

func (r *rig) empty()       { r.SetBalance(r.Process.Account(), 0) }
func (r *rig) place() error { return r.Client.Place(r.ctx, r.Seal(100), nil) }

func TestTheLimitHoldsForAMonth(t *testing.T) {
	r := newRig(t, 2)
	require.NoError(t, r.place())
	require.NoError(t, r.place())
	deals := r.Deals()
	r.SetBalance(r.Process.Account(), 10*r.price)
	require.ErrorIs(t, r.place(), ErrLimit, "even with coins in the account")
	require.Equal(t, deals, r.Deals())
	r.Advance(31 * 24 * time.Hour)
	require.NoError(t, r.place())
}

func TestTopUpsForWorkThatPaysNothingCountOnlyAsDrawn(t *testing.T) {
	for name, test := range map[string]struct {
		// limit, amount and drawn are in prices of a volume. lacking is how many tries lack coins.
		limit, amount, drawn int64
		lacking, tries       int
		err                  error
	}{
		"enough coins":           {limit: 9, amount: 1, tries: 1},
		"one top-up helps":       {limit: 9, amount: 1, lacking: 1, tries: 2, drawn: 1},
		"none helps":             {limit: 9, amount: 1, lacking: 9, tries: maxTopUps + 1, drawn: maxTopUps},
		"the limit is reached":   {limit: 2, amount: 1, lacking: 9, tries: 3, drawn: 2, err: ErrLimit},
		"more than may be spent": {limit: 2, amount: 3, lacking: 9, err: ErrLimit},
	} {
		r, tries := newRig(t, test.limit), 0
		spending := func() homestate.Spending {
			now, err := r.budget.Spending(r.Client)
			require.NoError(t, err)
			return now
		}
		err := r.budget.TopUpWhile(t.Context(), r.Client, sdk.NewInt64Coin(placementtest.Denom, test.amount*r.price), func() bool {
			require.Empty(t, spending().Spent, name)
			tries++
			return tries <= test.lacking
		})
		require.ErrorIs(t, err, test.err, name)
		require.Equal(t, test.tries, tries, name)
		require.Equal(t, test.drawn*r.price, r.drawn, name)
		require.Equal(t, r.drawn, spending().Drawn.AmountOf(placementtest.Denom).Int64(), name)
		require.Empty(t, spending().Spent, name)
	}
}

func (r *rig) keep() upkeep.Report {
	report, err := upkeep.New(r.Client, upkeep.Config{Patience: time.Hour}).Pass(r.t.Context())
	require.NoError(r.t, err)
	return report
}

func TestWhatComesBackMayBeSpentAgain(t *testing.T) {
	r := newRig(t, 3)
	var replaced []placement.VolumeID
	for range 10 {
		sealed := r.Seal(100, replaced...)
		require.NoError(t, r.Client.Place(t.Context(), sealed, nil))
		replaced = []placement.VolumeID{sealed.ID}
		require.Empty(t, r.keep().Failures)
	}
	require.NoError(t, r.place())
	require.ErrorIs(t, r.place(), ErrLimit, "a refund counts once")
}

func TestUpkeepForeseesWhatTheOwnerCannotPay(t *testing.T) {
	for want, lower := range map[string]func(*rig){
		"monthly limit": func(r *rig) {
			_, err := r.budget.home.Update(func(m *homestate.State) error {
				m.Budget.Limit = sdk.NewCoins(sdk.NewInt64Coin(placementtest.Denom, r.price))
				return nil
			})
			require.NoError(t, err)
		},
		"main account": func(r *rig) { r.main = r.price },
	} {
		r := newRig(t, 2)
		require.NoError(t, r.place())
		r.Advance(10 * 24 * time.Hour)
		require.NoError(t, r.place())
		require.NotErrorIs(t, errors.Join(r.keep().Warnings...), upkeep.ErrFunds)
		lower(r)
		require.ErrorContains(t, errors.Join(r.keep().Warnings...), want)

		r.Advance(61 * 24 * time.Hour)
		report := r.keep()
		require.Equal(t, 6, report.Done.Renewed)
		require.Less(t, report.Volumes[0].PaidUntil.Sub(r.Now()), placementtest.Duration/2, "the first volume leaves half for the second")
	}
}

func TestAStewardCannotDrawPastTheLimit(t *testing.T) {
	r := newRig(t, 2)
	var err error
	for range 5 {
		err = r.budget.Cover(t.Context(), r.Client, sdk.NewInt64Coin(placementtest.Denom, r.price))
		r.empty()
	}
	require.ErrorIs(t, err, ErrLimit)
	require.Equal(t, 2*r.price, r.drawn)
}

func TestJobsThatFailUseUpNothing(t *testing.T) {
	r := newRig(t, 1)
	r.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" {
			return placementtest.ErrCrash
		}
		return nil
	})
	for range 3 {
		require.ErrorIs(t, r.place(), placementtest.ErrCrash)
	}
	r.Process.Intercept(nil)
	require.NoError(t, r.place())
}

func TestWithoutALimitOnlyWhatWasGivenIsSpent(t *testing.T) {
	r := newRig(t, 0)
	require.ErrorIs(t, r.place(), ErrNoLimit)
	r.SetBalance(r.Process.Account(), r.price)
	require.NoError(t, r.place())
	require.Zero(t, r.drawn)
}

func (r *rig) agree() {
	var consent *Consent
	r.ctx, consent = WithConsent(r.t.Context())
	consent.Accept(sdk.NewInt64Coin(placementtest.Denom, r.price))
}

func TestAStewardCannotRaiseThePriceOfAnAgreedJob(t *testing.T) {
	r := newRig(t, 1)
	r.agree()
	for _, server := range r.Servers {
		r.SetFee(server, 100*placementtest.Fee)
	}
	steward := shares.New(r.Process, r.Config)
	state, err := steward.State(t.Context())
	require.NoError(t, err)
	policy, quote, err := steward.CompletePolicy(t.Context(), state.Policy)
	require.NoError(t, err)
	r.SetBalance(r.Process.Account(), quote.Total().Amount.Int64())
	require.NoError(t, steward.SetPolicy(t.Context(), policy))

	require.ErrorIs(t, r.place(), ErrLimit)
	require.Zero(t, r.drawn)
}

func TestAnAgreedJobDrawsTwiceItsPriceAndThenOnTheLimit(t *testing.T) {
	r := newRig(t, 1)
	r.agree()
	for range 3 {
		require.NoError(t, r.place())
	}
	require.ErrorIs(t, r.place(), ErrLimit)
	r.SetBalance(r.Process.Account(), r.price)
	require.NoError(t, r.place(), "what the account holds is free to be spent")
}

func TestAnAgreedJobReplacesCoinsThatAnotherSpent(t *testing.T) {
	r := newRig(t, 0)
	r.agree()
	taken := false
	r.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" && !taken {
			taken = true
			r.empty()
		}
		return nil
	})
	require.NoError(t, r.place())
	require.Greater(t, r.drawn, r.price)
}

func TestAServerThatAlwaysWantsMoreCoinsIsPassedOver(t *testing.T) {
	for name, volumesAMonth := range map[string]int64{"when the limit is reached": 1, "after a few top-ups": 100} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, volumesAMonth)
			var asked atomic.Int64
			r.Process.Intercept(func(call placementtest.Call) error {
				if call.Method == "Store" && call.Server == r.Servers[0] {
					asked.Add(1)
					return errors.Join(placement.ErrCoins, placement.ErrRefused)
				}
				return nil
			})
			require.NoError(t, r.place())
			require.Positive(t, asked.Load())
			require.LessOrEqual(t, r.drawn, min(volumesAMonth, 2)*r.price)
		})
	}
}

func TestConsentCoversOnlyTheWorkThatWasAskedFor(t *testing.T) {
	r := newRig(t, 1)
	require.NoError(t, r.place())
	r.agree()
	require.NoError(t, r.place())
	require.ErrorIs(t, r.Client.Place(t.Context(), r.Seal(100), nil), ErrLimit)
}
