package owner

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestDetection(t *testing.T) {
	require.InDelta(t, 1-math.Pow(0.99, 460), detection(100_000_000, 460), 1e-6)
	require.InDelta(t, 0.1, detection(100, 10), 1e-12)
	require.InDelta(t, 1, detection(240, 460), 0)
}

func TestPickRound(t *testing.T) {
	answered := func(round uint32) types.Challenge {
		return types.Challenge{Round: round, Challenger: types.PartyOwner, AnsweredHeight: 1}
	}
	for name, c := range map[string]struct {
		height     int64
		challenges []types.Challenge
		offChain   bool
		round      uint32
		next       int64
	}{
		"none due":           {height: 109, next: 110},
		"the latest":         {height: 135, round: 3},
		"an earlier one":     {height: 135, challenges: []types.Challenge{answered(3)}, round: 2},
		"all taken":          {height: 115, challenges: []types.Challenge{answered(1)}, next: 120},
		"an open challenge":  {height: 135, challenges: []types.Challenge{{Round: 1}}, round: 1},
		"no quota":           {height: 135, challenges: []types.Challenge{answered(1), answered(2)}, next: 150},
		"no quota, off":      {height: 135, challenges: []types.Challenge{answered(1), answered(2)}, offChain: true, round: 3},
		"no quota, the last": {height: 150, challenges: []types.Challenge{answered(1), answered(2)}, round: 5},
		"too late":           {height: 170, next: 171},
	} {
		deal := types.Deal{Status: types.StatusActive, PeriodStart: 100, Challenges: c.challenges, Terms: types.Terms{Rounds: 5, Interval: 10, Window: 20}}
		round, next := pickRound(deal, c.height, c.offChain)
		require.Equal(t, []int64{int64(c.round), c.next}, []int64{int64(round), next}, name)
	}
}
