package budget

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
)

func TestAWrongClockNeitherOpensNorBlocksAMonth(t *testing.T) {
	const day = 24 * time.Hour
	r := newRig(t, 1)
	require.NoError(t, r.place())
	for _, skew := range []time.Duration{400 * day, -400 * day} {
		r.Process.SkewClock(skew)
		require.ErrorIs(t, r.place(), ErrLimit)
	}
	r.Process.SkewClock(0)
	r.Advance(31 * day)
	require.NoError(t, r.place())

	// An older program took the month from the local clock.
	_, err := r.budget.home.Commit(func(state *homestate.State) error {
		state.Budget.Month = "2099-01"
		return nil
	})
	require.NoError(t, err)
	require.NoError(t, r.place())
	require.ErrorIs(t, r.place(), ErrLimit)
	r.Advance(31 * day)
	require.NoError(t, r.place())
}
