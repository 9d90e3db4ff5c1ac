package owner

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func paced(blockTime time.Duration) moment {
	return moment{params: types.DefaultParams(), blockTime: blockTime}
}

func TestTimesBecomeBlocks(t *testing.T) {
	const day = 24 * time.Hour
	defaults := types.DefaultTerms(types.DefaultParams())
	for request, want := range map[Request][3]uint32{ // periods, rounds, interval
		{}:                                             {1, 24, 1},
		{Duration: 30 * day, Every: time.Hour}:         {30, 24, 720},
		{Duration: 30 * day}:                           {30, 24, 720},
		{Duration: 2 * time.Hour}:                      {1, 24, 60},
		{Duration: time.Second}:                        {1, 1, 1},
		{Duration: 25 * time.Hour}:                     {2, 13, 720},
		{Duration: 25 * time.Hour, Rounds: 24}:         {2, 24, 720},
		{Duration: 7 * day, Every: day}:                {1, 7, 17280},
		{Duration: time.Hour, Interval: 10}:            {3, 24, 10},
		{Duration: time.Hour, Every: time.Millisecond}: {30, 24, 1},
		{Every: time.Minute, Periods: 3}:               {3, 24, 12},
	} {
		terms, err := request.terms(defaults, paced(5*time.Second))
		require.NoError(t, err)
		require.Equal(t, want, [3]uint32{terms.Periods, terms.Rounds, terms.Interval}, "%+v", request)
	}
	for _, request := range []Request{{Duration: -1}, {Duration: day, Periods: 1}, {Every: day, Interval: 1}, {Duration: day, Every: 2 * day}} {
		_, err := request.terms(defaults, paced(time.Second))
		require.Error(t, err, "%+v", request)
	}
	terms, err := Request{Every: math.MaxInt64}.terms(defaults, paced(time.Millisecond))
	require.NoError(t, err)
	require.EqualValues(t, uint32(math.MaxUint32), terms.Interval, "too large for any chain, not wrapped around")
}

func TestWindowFollowsTheSchedule(t *testing.T) {
	const day = 24 * time.Hour
	now := paced(5 * time.Second)
	now.params.MinWindow = 20
	window := func(r Request, defaults types.Terms) uint32 {
		terms, err := r.terms(defaults, now)
		require.NoError(t, err)
		return terms.Window
	}
	for request, want := range map[Request]uint32{
		{}:                                20,
		{Rounds: 2}:                       20,
		{Duration: 2 * time.Hour}:         720,
		{Duration: 30 * day}:              8640,
		{Duration: 7 * day, Every: day}:   8640,
		{Duration: 30 * day, Window: 300}: 300,
	} {
		require.Equal(t, want, window(request, now.defaultTerms()), "%+v", request)
	}

	renewed := now.defaultTerms()
	renewed.Window = 300
	require.EqualValues(t, 300, window(Request{Periods: 9}, renewed))
	require.EqualValues(t, 8640, window(Request{Duration: 30 * day}, renewed))
	now.params.MaxWindow = 1000
	require.EqualValues(t, 1000, window(Request{Duration: 30 * day}, renewed))
}

func TestALongWindowLeavesTimeToUseAReceipt(t *testing.T) {
	require.EqualValues(t, 1990, createDeadline(types.Offer{Expiry: 2000, Terms: types.Terms{Window: 20}}))
	require.EqualValues(t, 1950, createDeadline(types.Offer{Expiry: 2000, Terms: types.Terms{Window: 8640}}))
}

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
