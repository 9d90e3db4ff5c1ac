package por_test

import (
	"crypto/sha3"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

func seed(number int) (s por.Seed) {
	binary.BigEndian.PutUint64(s[:], uint64(number))
	return s
}

func seeds(count int) []por.Seed {
	all := make([]por.Seed, count)
	for i := range all {
		all[i] = seed(i)
	}
	return all
}

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	decoded, err := hex.DecodeString(text)
	require.NoError(t, err)
	return decoded
}

func TestQueryVectors(t *testing.T) {
	encoded, err := os.ReadFile("testdata/queries.json")
	require.NoError(t, err)
	var vectors []struct {
		Name         string   `json:"name"`
		Seeds        []string `json:"seeds"`
		Chunks       uint64   `json:"chunks,string"`
		Samples      uint32   `json:"samples"`
		Carry        uint32   `json:"carry"`
		SamplesInput string   `json:"samples_input"`
		PointInput   string   `json:"point_input"`
		Indices      []string `json:"indices"`
		Coefficients []string `json:"coefficients"`
		Point        string   `json:"point"`
	}
	require.NoError(t, json.Unmarshal(encoded, &vectors))
	require.NotEmpty(t, vectors)
	for _, v := range vectors {
		var rounds []por.Seed
		for _, text := range v.Seeds {
			rounds = append(rounds, por.Seed(unhex(t, text)))
		}
		query := por.DeriveAggregate(rounds, v.Chunks, v.Samples, v.Carry)
		var indices, coefficients []string
		for _, sample := range query.Samples {
			indices = append(indices, strconv.FormatUint(sample.Index, 10))
			coefficients = append(coefficients, portest.Weight(sample.Coefficient).Text(16))
		}
		require.Equal(t, v.Indices, indices, v.Name)
		require.Equal(t, v.Coefficients, coefficients, v.Name)
		require.Equal(t, unhex(t, v.Point), query.Point[:], v.Name)
		require.Equal(t, sha3.SumSHAKE256(unhex(t, v.PointInput), 64), query.Point[:], v.Name)
		last := rounds[len(rounds)-1]
		require.Equal(t, "cumulus/v1/query/samples\x00"+string(last[:]), string(unhex(t, v.SamplesInput)), v.Name)
	}
}

func TestQueryShape(t *testing.T) {
	for _, chunks := range []uint64{0, 1, 2, 459, 460, 461, 1 << 40, math.MaxUint64} {
		for _, samples := range []uint32{0, 1, 460} {
			query := por.DeriveQuery(seed(1), chunks, samples)
			require.Equal(t, query, por.DeriveQuery(seed(1), chunks, samples))
			require.NotEqual(t, query.Point, por.DeriveQuery(seed(2), chunks, samples).Point)
			require.Len(t, query.Samples, int(min(chunks, uint64(samples))))
			for i, sample := range query.Samples {
				require.Less(t, sample.Index, chunks)
				require.True(t, i == 0 || query.Samples[i-1].Index < sample.Index, "indices must be distinct and ascending")
				require.NotZero(t, sample.Coefficient)
				require.Zero(t, sample.Coefficient[2])
			}
		}
	}
}

// requireNear allows five standard deviations around the count expected of
// trials with the given chance.
func requireNear(t *testing.T, count, trials int, chance float64, what any) {
	t.Helper()
	mean := float64(trials) * chance
	require.InDelta(t, mean, count, 5*math.Sqrt(mean*(1-chance)), "%v", what)
}

func TestEverySubsetIsEquallyLikely(t *testing.T) {
	const trials, subsetsOf3In6 = 20000, 20
	subsets := map[string]int{}
	var ones [128]int
	for _, s := range seeds(trials) {
		samples := por.DeriveQuery(s, 6, 3).Samples
		subsets[fmt.Sprint(samples[0].Index, samples[1].Index, samples[2].Index)]++
		for bit := range ones {
			ones[bit] += int(samples[0].Coefficient[bit/64] >> (bit % 64) & 1)
		}
	}
	require.Len(t, subsets, subsetsOf3In6)
	for subset, count := range subsets {
		requireNear(t, count, trials, 1.0/subsetsOf3In6, subset)
	}
	for bit, count := range ones {
		requireNear(t, count, trials, 0.5, bit)
	}
}

// A bare remainder would put half of these indices in the first third.
func TestNoModuloBias(t *testing.T) {
	const chunks, samples = 3 << 62, 6000
	low := 0
	for _, sample := range por.DeriveQuery(seed(1), chunks, samples).Samples {
		if sample.Index < chunks/3 {
			low++
		}
	}
	requireNear(t, low, samples, 1.0/3, "indices in the first third")
}

func addWeights(sums map[uint64]string, query por.Query) map[uint64]string {
	for _, sample := range query.Samples {
		sum := portest.Weight(sample.Coefficient)
		if before, ok := new(big.Int).SetString(sums[sample.Index], 10); ok {
			sum.Add(sum, before)
		}
		sums[sample.Index] = sum.String()
	}
	return sums
}

func TestAggregate(t *testing.T) {
	for _, c := range []struct {
		rounds, samples, carry, carried uint32
		chunks, size                    uint64
	}{
		{rounds: 1, samples: 460, carry: 256, chunks: 1e9, size: 460},
		{rounds: 2, samples: 460, carry: 256, carried: 256, chunks: 1e9, size: 716},
		{rounds: 24, samples: 460, carry: 256, carried: 11, chunks: 1e9, size: 713},
		{rounds: 256, samples: 460, carry: 256, carried: 1, chunks: 1e9, size: 715},
		{rounds: 10, samples: 5, carry: 8, chunks: 1e9, size: 5},
		{rounds: 4, samples: 20, carry: math.MaxUint32, carried: 20, chunks: 1e9, size: 80},
		{rounds: 256, samples: 20, carry: 255 * 20, carried: 20, chunks: 16, size: 16},
	} {
		all := seeds(int(c.rounds))
		last := por.DeriveQuery(all[c.rounds-1], c.chunks, c.samples)
		want := addWeights(map[uint64]string{}, last)
		for _, s := range all[:c.rounds-1] {
			carried := por.DeriveQuery(s, c.chunks, c.carried)
			require.Subset(t, por.DeriveQuery(s, c.chunks, c.samples).Samples, carried.Samples, "carried pairs come from the round's query")
			addWeights(want, carried)
		}

		got := por.DeriveAggregate(all, c.chunks, c.samples, c.carry)
		require.Equal(t, want, addWeights(map[uint64]string{}, got), "%+v", c)
		require.Equal(t, last.Point, got.Point)
		require.Len(t, got.Samples, int(c.size))
		require.Equal(t, c.size, por.AggregateSize(c.rounds, c.chunks, c.samples, c.carry))
	}
}
