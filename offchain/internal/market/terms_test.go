package market

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func paced(blockTime time.Duration) Moment {
	return Moment{Params: types.DefaultParams(), BlockTime: blockTime}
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
		{Duration: 25 * time.Hour}:                     {2, 13, 692},
		{Duration: 25 * time.Hour, Rounds: 24}:         {2, 24, 720},
		{Duration: 7 * day, Every: day}:                {1, 7, 17280},
		{Duration: time.Hour, Interval: 10}:            {3, 24, 10},
		{Duration: time.Hour, Every: time.Millisecond}: {30, 24, 1},
		{Every: time.Minute, Periods: 3}:               {3, 24, 12},
	} {
		terms, err := request.Terms(defaults, paced(5*time.Second))
		require.NoError(t, err)
		require.Equal(t, want, [3]uint32{terms.Periods, terms.Rounds, terms.Interval}, "%+v", request)
	}
	for _, request := range []Request{{Duration: -1}, {Duration: day, Periods: 1}, {Every: day, Interval: 1}, {Duration: day, Every: 2 * day}} {
		_, err := request.Terms(defaults, paced(time.Second))
		require.Error(t, err, "%+v", request)
	}
}

func TestADealLastsAsLongAsAskedFor(t *testing.T) {
	const day = 24 * time.Hour
	for _, blockTime := range []time.Duration{700 * time.Millisecond, 2137 * time.Millisecond, 6 * time.Second} {
		now := paced(blockTime)
		for duration := 7 * day; duration <= 800*day; duration += day {
			for _, every := range []time.Duration{0, time.Hour, day, 5 * day} {
				terms, err := Request{Duration: duration, Every: every}.Terms(now.DefaultTerms(), now)
				require.NoError(t, err)
				require.InEpsilon(t, duration, now.TimeOf(int64(terms.Periods)*terms.PeriodBlocks()), durationTolerance)
			}
		}
	}
}

func TestLimitsAreStatedInTheUnitsAskedIn(t *testing.T) {
	const day = 24 * time.Hour
	now := paced(500 * time.Millisecond)
	terms, err := Request{WindowTime: 12 * time.Hour}.Terms(now.DefaultTerms(), now)
	require.NoError(t, err)
	require.EqualValues(t, 86_400, terms.Window)
	for request, cause := range map[Request]string{
		{Every: 7 * day}:                          "rounds every 7d are too far apart: at its present pace, the chain allows at most about 5d 12h",
		{Every: math.MaxInt64}:                    "too far apart",
		{WindowTime: day}:                         "between about 50s and 13h 53m",
		{WindowTime: time.Second}:                 "a window of 1s is not allowed",
		{WindowTime: time.Hour, Window: 100}:      "not both",
		{Duration: 365 * day, Every: time.Second}: "can last about 27d 19h, not 365d",
	} {
		_, err := request.Terms(now.DefaultTerms(), now)
		require.ErrorContains(t, err, cause)
	}
}

func TestWindowFollowsTheSchedule(t *testing.T) {
	const day = 24 * time.Hour
	now := paced(5 * time.Second)
	now.Params.MinWindow = 20
	window := func(r Request, defaults types.Terms) uint32 {
		terms, err := r.Terms(defaults, now)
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
		require.Equal(t, want, window(request, now.DefaultTerms()), "%+v", request)
	}

	renewed := now.DefaultTerms()
	renewed.Window = 300
	require.EqualValues(t, 300, window(Request{Periods: 9}, renewed))
	require.EqualValues(t, 8640, window(Request{Duration: 30 * day}, renewed))
	now.Params.MaxWindow = 1000
	require.EqualValues(t, 1000, window(Request{Duration: 30 * day}, renewed))
}

func TestALongWindowLeavesTimeToUseAReceipt(t *testing.T) {
	require.EqualValues(t, 1990, createDeadline(types.Offer{Expiry: 2000, Terms: types.Terms{Window: 20}}))
	require.EqualValues(t, 1950, createDeadline(types.Offer{Expiry: 2000, Terms: types.Terms{Window: 8640}}))
}
