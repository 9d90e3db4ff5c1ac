package chain

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestPaceIsTheLongRunMeanWithoutHalts(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		blocks := []int{1_000, 20_000, paceSpan}[seed%3]
		halts := map[int]time.Duration{}
		for range seed % 6 {
			halts[random.IntN(blocks)] = time.Minute << random.IntN(13)
		}
		// Blocks are a third slower for a part of each cycle, and slower still of late.
		times, running := []time.Time{time.Unix(1e9, 0)}, time.Duration(0)
		for i := range blocks {
			gap := 4*time.Second + time.Duration(random.Int64N(int64(2*time.Second)))
			if i%(blocks/7) < blocks/35 {
				gap += gap / 3
			}
			if i >= blocks-20 {
				gap += gap / 2
			}
			times, running = append(times, times[i].Add(gap+halts[i])), running+gap
		}
		var requests atomic.Int32
		pace, err := timeline(func(_ context.Context, height int64) (time.Time, error) {
			if requests.Add(1); height < int64(seed%2) { // It was pruned meanwhile.
				return time.Time{}, nil
			}
			return times[height], nil
		}).pace(t.Context(), 0, int64(blocks))
		require.NoError(t, err)
		require.InEpsilon(t, running/time.Duration(blocks), pace, 0.02, "seed %d", seed)
		require.Less(t, requests.Load(), int32(250))
	}
}

func TestPaceNeedsTwoBlocks(t *testing.T) {
	pruned := timeline(func(context.Context, int64) (time.Time, error) { return time.Time{}, nil })
	for _, to := range []int64{1, 2, 100} {
		_, err := pruned.pace(t.Context(), 2, to)
		require.ErrorIs(t, err, errNoHistory)
	}
}

func TestPaceAgreesWithTheNodesHeaders(t *testing.T) {
	t.Parallel()
	client := connect(t, realNode.URL)
	height := must(client.WaitHeight(t.Context(), 10))
	blockTime := must(client.Pace(t.Context()))
	require.GreaterOrEqual(t, client.pace.validUntil, height, "it was measured, and is kept")
	whole := stretch{stamp{2, must(client.TimeOfBlock(t.Context(), 2))}, stamp{height, must(client.TimeOfBlock(t.Context(), height))}}
	require.InEpsilon(t, whole.meanGap(), blockTime, 0.9)
	require.Zero(t, must(client.TimeOfBlock(t.Context(), 1<<40)))
}
