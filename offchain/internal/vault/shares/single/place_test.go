package single_test

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func TestPolicy(t *testing.T) {
	world, secret := placementtest.New(14), layout.GenerateSecret()
	s := shares.New(world.Connect(secret), placement.Config{Dir: t.TempDir()})
	_, err := s.State(t.Context())
	require.ErrorIs(t, err, placement.ErrNoPolicy)

	world.Set(world.Servers[0], placementtest.Retiring)
	world.Set(world.Servers[1], placementtest.Down)
	asked := placement.Policy{Spread: placement.Spread{K: 4, N: 6}, Duration: time.Hour, Every: time.Minute}
	policy, quote, err := s.CompletePolicy(t.Context(), asked)
	require.NoError(t, err)
	require.Equal(t, world.Servers[1:13], policy.Servers)
	require.NoError(t, s.SetPolicy(t.Context(), policy))
	require.Equal(t, placementtest.Funds-quote.Total().Amount.Int64(), world.Balance(s.Account()))

	policy.Spread.K = 3
	require.NoError(t, s.SetPolicy(t.Context(), policy))
	world.Advance(1000 * time.Hour)
	state, err := shares.New(world.Connect(secret), placement.Config{}).State(t.Context())
	require.NoError(t, err)
	require.Equal(t, policy.Spread, state.Policy.Spread, "the latest policy outlives its deal")
	require.Equal(t, policy.Servers, state.Policy.Servers)

	for want, servers := range map[string][]string{
		"needs 6 servers": world.Servers[2:7], "4 would take one": world.Servers[:6], "not a registered server": world.Auditors,
	} {
		asked.Servers = servers
		_, _, err = s.CompletePolicy(t.Context(), asked)
		require.ErrorContains(t, err, want)
	}
}

// countingBudget allows everything, and adds it up.
type countingBudget struct {
	placement.Budget
	covered, paid atomic.Int64
}

func (b *countingBudget) Cover(_ context.Context, _ placement.Spender, cost sdk.Coin) error {
	b.covered.Add(cost.Amount.Int64())
	return nil
}

func (b *countingBudget) Pay(_ context.Context, _ placement.Spender, cost sdk.Coin, makeDeal func() error) error {
	b.paid.Add(cost.Amount.Int64())
	return makeDeal()
}

func TestPlaceCostsWhatWasQuoted(t *testing.T) {
	v := placementtest.NewVault(t, 8)
	budget := &countingBudget{}
	v.Config.Budget = budget
	v.Restart()
	before := v.Balance(v.Client.Account())
	quote, err := v.Client.Quote(t.Context(), []int64{999, 999, 999, 999})
	require.NoError(t, err)

	load := map[string]int{}
	for range 4 {
		sealed := v.Seal(999)
		var progress []int64
		require.NoError(t, v.Client.Place(t.Context(), sealed, func(done int64) { progress = append(progress, done) }))
		require.True(t, slices.IsSorted(progress))
		require.Equal(t, sealed.Size, progress[len(progress)-1])
		require.NoError(t, v.Client.Place(t.Context(), sealed, nil), "a second time costs nothing")
		v.RequireSettled(sealed.ID)
		for _, deal := range v.Placement(sealed.ID).Deals() {
			load[deal.Server]++
			load[deal.Auditor]++
		}
	}
	require.Equal(t, quote.Total().Amount.Int64(), before-v.Balance(v.Client.Account()))
	require.Equal(t, quote.Total().Amount.Int64(), budget.covered.Load())
	require.Equal(t, quote.Total().Amount.Int64(), budget.paid.Load())
	require.Equal(t, []int{3, 3, 3, 3, 3, 3, 3, 3, 12, 12}, slices.Sorted(maps.Values(load)))
}

func TestNothingIsPaidWithTooFewServersOrCoins(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	deals := v.Deals()
	v.SetBalance(v.Client.Account(), 100_000)
	require.ErrorIs(t, v.Client.Place(t.Context(), v.Seal(100), nil), placement.ErrCoins)

	v.SetBalance(v.Client.Account(), placementtest.Funds)
	v.Set(v.Servers[1], placementtest.Down)
	v.SetFee(v.Servers[2], 3*placementtest.Fee)
	_, quoteErr := v.Client.Quote(t.Context(), []int64{100})
	for _, err := range []error{quoteErr, v.Client.Place(t.Context(), v.Seal(100), nil)} {
		require.ErrorIs(t, err, placement.ErrServers)
		for _, text := range []string{v.Servers[1], "too dear"} {
			require.ErrorContains(t, err, text)
		}
	}
	require.Equal(t, deals, v.Deals())
	require.Zero(t, v.Traffic().Uploaded)
}

func TestAServerThatFailsInMidUploadIsReplaced(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	victim := v.Servers[2]
	v.Process.Intercept(func(c placementtest.Call) error {
		if c.Method == "Upload" && c.Server == victim && c.After {
			v.Destroy(victim)
		}
		return nil
	})
	id := v.Put(1000)
	require.Equal(t, 1, v.Traffic().Unanswered)
	v.RequireSettled(id)
}

func TestPlaceGoesOnAfterACrashAtAnyStep(t *testing.T) {
	for steps, crashed := 0, true; crashed; steps++ {
		v := placementtest.NewVault(t, 8)
		sealed, deals := v.Seal(4000), v.Deals()
		v.Process.CrashAfter(steps)
		err := v.Client.Place(t.Context(), sealed, nil)
		if crashed = err != nil; crashed {
			require.ErrorIs(t, err, placementtest.ErrCrash)
		}
		v.Restart()
		require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
		require.Equal(t, deals+6, v.Deals())
		require.EqualValues(t, 6000, v.Traffic().Uploaded, "no byte is sent twice after step %d", steps)
		v.RequireSettled(sealed.ID)
	}
}

func TestOtherBytesAreNeverSentForAVolume(t *testing.T) {
	for _, method := range []string{"Store", "Await"} {
		v := placementtest.NewVault(t, 6)
		sealed, other := v.Seal(4000), v.Seal(4000)
		v.Process.Intercept(func(c placementtest.Call) error {
			if c.Method == method || c.Method == "Store" && c.Server == v.Servers[0] {
				return placementtest.ErrCrash
			}
			return nil
		})
		require.Error(t, v.Client.Place(t.Context(), sealed, nil))
		v.Restart()
		sealed.Content = other.Content
		// The world panics if a file id gets a second content.
		if err := v.Client.Place(t.Context(), sealed, nil); method == "Await" {
			require.ErrorContains(t, err, "do not match")
		} else {
			require.NoError(t, err)
		}
	}
}

func TestAnAuditorThatOpensNothingIsReplaced(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	v.Set(v.Auditors[0], placementtest.Down)
	id := v.Put(100)
	require.True(t, v.Placement(id).Whole)

	v.Set(v.Auditors[1], placementtest.Down)
	sealed := v.Seal(100, id)
	require.ErrorIs(t, v.Client.Place(t.Context(), sealed, nil), placement.ErrAuditors)
	require.Equal(t, placement.Unfinished, v.Placement(sealed.ID).State)
	require.True(t, v.Placement(id).Kept())

	v.Advance(time.Hour)
	v.Set(v.Auditors[1], placementtest.Honest)
	v.Traffic()
	require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
	require.Zero(t, v.Traffic().Uploaded, "expired deals are renewed in place")
	require.Equal(t, placement.Replaced, v.Placement(id).State)
}

func TestAVolumeIsKeptFromKSharesAndLiveAtN(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	old := v.Put(100)
	sealed := v.Seal(100, old)
	for placed := 3; placed <= 6; placed++ {
		v.Process.Intercept(func(c placementtest.Call) error {
			if c.Method == "Upload" && !slices.Contains(v.Servers[:placed], c.Server) {
				return placementtest.ErrCrash
			}
			return nil
		})
		require.Equal(t, placed == 6, v.Client.Place(t.Context(), sealed, nil) == nil)
		require.Equal(t, placed >= 4, v.Placement(sealed.ID).Kept())
		require.Equal(t, placed == 6, v.Placement(sealed.ID).State == placement.Live)
		require.Equal(t, placed < 6, v.Placement(old).Kept())
	}
	v.RequireReads(old)
}
