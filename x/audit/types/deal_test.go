package types_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// activeDeal is in the first of two periods, each of 24 rounds 5 blocks apart.
func activeDeal() types.Deal {
	offer := validOffer()
	return types.Deal{ID: 7, Status: types.StatusActive, Terms: offer.Terms, File: offer.File, Period: 1, PeriodStart: 100}
}

func TestHeights(t *testing.T) {
	deal := activeDeal()
	require.EqualValues(t, 105, deal.RoundHeight(1))
	require.EqualValues(t, 240, deal.CloseDeadline())
	for height, want := range map[int64]uint32{0: 0, 104: 0, 105: 1, 219: 23, 220: 24, 1 << 62: 24} {
		require.Equal(t, want, deal.DueRounds(height), "at height %d", height)
	}

	require.EqualValues(t, 340, deal.EarliestEnd(150))
	require.EqualValues(t, 350, deal.EarliestEnd(230))
	deal.Status, deal.OpenFrom, deal.EndedHeight = types.StatusProposed, 500, 77
	require.EqualValues(t, 740, deal.EarliestEnd(150))
	deal.Status = types.StatusFailed
	require.EqualValues(t, 77, deal.EarliestEnd(150))
}

func TestDeriveQuery(t *testing.T) {
	deal := activeDeal()
	deal.File.Chunks, deal.Terms.Rounds = 1<<30, 3
	earlier, last := [][]byte{repeat(1, 32), repeat(2, 32)}, types.Round{Number: 3, Seed: repeat(3, 32)}

	query, err := deal.DeriveQuery(types.Round{Number: 2, Seed: earlier[1]}, nil)
	require.NoError(t, err)
	require.Equal(t, por.DeriveQuery(por.Seed(earlier[1]), 1<<30, 460), query)
	query, err = deal.DeriveQuery(last, earlier)
	require.NoError(t, err)
	require.Len(t, query.Samples, 460+256)
	require.Equal(t, por.DeriveAggregate([]por.Seed{por.Seed(earlier[0]), por.Seed(earlier[1]), por.Seed(last.Seed)}, 1<<30, 460, 256), query)

	for name, bad := range map[string]struct {
		round   types.Round
		earlier [][]byte
	}{
		"round 0":              {types.Round{Seed: last.Seed}, nil},
		"beyond the last":      {types.Round{Number: 4, Seed: last.Seed}, nil},
		"no seed":              {types.Round{Number: 1}, nil},
		"seeds not needed":     {types.Round{Number: 2, Seed: last.Seed}, earlier[:1]},
		"a seed missing":       {last, earlier[:1]},
		"a short earlier seed": {last, [][]byte{earlier[0], earlier[1][1:]}},
	} {
		_, err := deal.DeriveQuery(bad.round, bad.earlier)
		require.ErrorIs(t, err, types.ErrWrongRound, name)
	}
}

func TestEveryFaultHasItsOwnReason(t *testing.T) {
	reasons := map[string]bool{}
	for fault := range types.Fault_name {
		if fault := types.Fault(fault); fault != types.FaultUnspecified {
			require.Regexp(t, "^the (server|auditor) ", fault.Reason())
			reasons[fault.Reason()] = true
		}
	}
	require.Len(t, reasons, len(types.Fault_name)-1)
}
