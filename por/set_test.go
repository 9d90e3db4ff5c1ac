package por_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func TestLocateEqualsAListOfAllChunks(t *testing.T) {
	type located struct {
		file   por.FileID
		sample por.Sample
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var members []por.Member
		var all []located
		for n := range 1 + random.IntN(12) {
			member := por.Member{File: por.FileID{byte(n)}, Chunks: random.Uint64N(6)}
			members = append(members, member)
			for i := range member.Chunks {
				all = append(all, located{member.File, por.Sample{Index: i}})
			}
		}
		query := por.DeriveQuery(por.Seed{byte(random.Uint32())}, uint64(len(all)), random.Uint32N(40))
		before := slices.Clone(query.Samples)
		var want, got []located
		for _, sample := range query.Samples {
			all[sample.Index].sample.Coefficient = sample.Coefficient
			want = append(want, all[sample.Index])
		}

		ofSet, err := por.Locate(query, members)
		require.NoError(t, err)
		for n, part := range ofSet.Parts {
			require.NotEmpty(t, part.Samples)
			require.True(t, n == 0 || part.File != ofSet.Parts[n-1].File, "a member has one part")
			for _, sample := range part.Samples {
				got = append(got, located{part.File, sample})
			}
		}
		require.Equal(t, want, got)
		require.Equal(t, query.Point, ofSet.Point)
		require.Equal(t, before, query.Samples, "the caller's query is unchanged")
	}
}

func positions(indices ...uint64) (query por.Query) {
	for _, index := range indices {
		query.Samples = append(query.Samples, por.Sample{Index: index})
	}
	return query
}

func TestLocateRefusesAQueryThatDoesNotFit(t *testing.T) {
	members := []por.Member{{File: por.FileID{1}, Chunks: 2}, {File: por.FileID{2}, Chunks: 3}}
	for _, query := range []por.Query{positions(5), positions(0, math.MaxUint64), positions(3, 1), positions(1, 1)} {
		_, err := por.Locate(query, members)
		require.ErrorIs(t, err, por.ErrMalformed, "%v", query.Samples)
	}
	_, err := por.Locate(positions(0), nil)
	require.ErrorIs(t, err, por.ErrMalformed)
}

func TestLocateWithSizesThatOverflow(t *testing.T) {
	members := []por.Member{{File: por.FileID{1}, Chunks: 7}, {File: por.FileID{2}, Chunks: math.MaxUint64}, {File: por.FileID{3}, Chunks: 9}}
	query, err := por.Locate(positions(7, math.MaxUint64), members)
	require.NoError(t, err)
	require.Equal(t, []por.Part{{File: por.FileID{2}, Samples: positions(0, math.MaxUint64-7).Samples}}, query.Parts)
}
