package purse

import (
	"context"
	"sync"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/memory"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shelf"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shelf/shelftest"
)

type rig struct {
	*shelftest.Vault
	t     *testing.T
	purse *Purse
	// price is the quote for one volume, and drawn all that came from the main account.
	price, drawn int64
}

func newRig(t *testing.T, volumesAMonth int64) *rig {
	r := &rig{Vault: shelftest.NewVault(t, 6), t: t}
	quote, err := r.Shelf.Quote(t.Context(), []int64{100})
	require.NoError(t, err)
	r.price = quote.Total().Amount.Int64()
	r.empty()
	remembered := memory.File{Dir: t.TempDir()}
	_, err = remembered.Update(func(m *memory.Memory) error {
		m.Budget.Limit = sdk.NewCoins(sdk.NewInt64Coin(shelftest.Denom, volumesAMonth*r.price))
		return nil
	})
	require.NoError(t, err)
	var bank sync.Mutex
	r.purse = New(r.Process, remembered, func(_ context.Context, amount sdk.Coin) error {
		bank.Lock()
		defer bank.Unlock()
		r.drawn += amount.Amount.Int64()
		r.SetBalance(r.Process.Account(), r.Balance(r.Process.Account())+amount.Amount.Int64())
		return nil
	})
	r.Shelf = shelf.New(r.purse, shelf.Config{Dir: t.TempDir(), Cover: r.purse.Cover})
	return r
}

func (r *rig) empty()       { r.SetBalance(r.Process.Account(), 0) }
func (r *rig) place() error { return r.Shelf.Place(r.t.Context(), r.Seal(100), nil) }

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

func TestAStewardCannotDrawPastTheLimit(t *testing.T) {
	r := newRig(t, 2)
	var err error
	for range 5 {
		err = r.purse.Cover(t.Context(), sdk.NewInt64Coin(shelftest.Denom, r.price))
		r.empty()
	}
	require.ErrorIs(t, err, ErrLimit)
	require.Equal(t, 2*r.price, r.drawn)
}

func TestJobsThatFailUseUpNothing(t *testing.T) {
	r := newRig(t, 1)
	r.Process.Intercept(func(call shelftest.Call) error {
		if call.Method == "Store" {
			return shelftest.ErrCrash
		}
		return nil
	})
	for range 3 {
		require.ErrorIs(t, r.place(), shelftest.ErrCrash)
	}
	r.Process.Intercept(nil)
	require.NoError(t, r.place())
}

func TestWithoutALimitOnlyWhatWasGivenIsSpent(t *testing.T) {
	r := newRig(t, 0)
	require.ErrorContains(t, r.place(), "vault fund")
	r.SetBalance(r.Process.Account(), r.price)
	require.NoError(t, r.place())
	require.Zero(t, r.drawn)
}

func TestAnAgreedJobReplacesCoinsThatAnotherSpent(t *testing.T) {
	r := newRig(t, 0)
	r.purse.Agree()
	taken := false
	r.Process.Intercept(func(call shelftest.Call) error {
		if call.Method == "Store" && !taken {
			taken = true
			r.empty()
		}
		return nil
	})
	require.NoError(t, r.place())
	require.Greater(t, r.drawn, r.price)
}
