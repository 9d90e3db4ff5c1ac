package layout

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/cumulusnet/cumulus/por/bls12381"
)

func TestPlan(t *testing.T) {
	const full = 126912
	for _, want := range []Geometry{
		{Size: 0, Sectors: 9, Payload: 256, DataChunks: 1, Stripes: 1},
		{Size: 257, Sectors: 9, Payload: 256, DataChunks: 2, Stripes: 1},
		{Size: 1 << 20, Sectors: 179, Payload: 5504, DataChunks: 191, Stripes: 1},
		{Size: 192 * full, Sectors: 4095, Payload: full, DataChunks: 192, Stripes: 1},
		{Size: 192*full + 1, Sectors: 4096, Payload: full, DataChunks: 193, Stripes: 2},
		{Size: 1 << 30, Sectors: 4096, Payload: full, DataChunks: 8461, Stripes: 45},
	} {
		want.ChunkSize, want.TagSize = want.Sectors*31, 48
		got, err := Plan(bls12381.Suite(), want.Size)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	for _, size := range []int64{-1, MaxSize + 1} {
		_, err := Plan(bls12381.Suite(), size)
		require.ErrorContains(t, err, "limit")
	}
}

func TestStripesCoverTheFileAndNoneIsTiny(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		suite := rapid.SampledFrom(suites()).Draw(t, "suite")
		g, err := Plan(suite, rapid.Int64Range(0, 1<<34).Draw(t, "size"))
		require.NoError(t, err)
		require.GreaterOrEqual(t, g.offset(g.DataChunks), g.Size)
		require.Less(t, g.offset(g.DataChunks-1), max(g.Size, 1))
		var next uint64
		for k := range g.Stripes {
			s := g.stripe(k)
			require.Equal(t, next, s.firstData)
			require.LessOrEqual(t, s.data, StripeData)
			require.True(t, g.Stripes == 1 || s.data >= StripeData/2)
			next += uint64(s.data)
		}
		require.Equal(t, g.DataChunks, next)
	})
}

func TestOrderIsAPermutation(t *testing.T) {
	for _, n := range []uint64{1, 2, 49, 240, 1021} {
		o := newOrder(testSecret.block(testID, orderLabel), n)
		for slot := range n {
			require.Less(t, o.index(slot), n)
			require.Equal(t, slot, o.slot(o.index(slot)))
		}
	}
}

// Over many keys, the distance between two neighboring slots is uniform.
func TestOrderScattersNeighbors(t *testing.T) {
	const n, keys = 49, 4800
	var counts [n]float64
	for k := range keys {
		id := testID
		id[0], id[1] = byte(k), byte(k>>8)
		o := newOrder(testSecret.block(id, orderLabel), n)
		counts[(o.index(0)+n-o.index(1))%n]++
	}
	var chiSquare float64
	for _, count := range counts[1:] {
		const expected = keys / (n - 1)
		chiSquare += (count - expected) * (count - expected) / expected
	}
	require.Less(t, chiSquare, 83.0, "the 0.999 quantile for 47 degrees of freedom")
}
