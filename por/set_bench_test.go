//go:build unix

package por_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
	"github.com/cumulusnet/cumulus/por/succinct"
)

// fullSet is the most members that a set has on chain.
const fullSet = 1024

// newFullSet returns a set whose members have one chunk each, so that every
// sample falls in a file of its own. No set has a dearer query.
func newFullSet(b *testing.B, sectors int) portest.Set {
	return portest.NewSet(b, portest.NewFile(b, succinct.Suite(), "bench", sectors, 1), slices.Repeat([]int{1}, fullSet-1)...)
}

// provingSet returns what a server does for a private round, once it has the members and the chunks.
func provingSet(b *testing.B, set portest.Set, samples uint32) func() []byte {
	round := set.Round(b, 1, samples)
	members, _ := set.Members()
	chunks := make(map[por.FileID][]por.Chunk)
	for _, f := range set {
		chunks[f.ID] = f.Chunks
	}
	return func() []byte {
		query, err := por.Locate(round.Positions, members)
		require.NoError(b, err)
		proving, err := succinct.ProveSet(set[0].Prover, query)
		require.NoError(b, err)
		for n, part := range query.Parts {
			for _, sample := range part.Samples {
				require.NoError(b, proving.Add(n, chunks[part.File][sample.Index]))
			}
		}
		proof, err := proving.Finish(por.Private, round.Context)
		require.NoError(b, err)
		return proof
	}
}

// BenchmarkSetProve is BenchmarkProve for a full set.
func BenchmarkSetProve(b *testing.B) {
	suite := succinct.Suite()
	prove := provingSet(b, newFullSet(b, suite.MaxSectors()), 460)
	f := portest.NewFile(b, suite, "bench", suite.MaxSectors(), fullSet)
	round := f.Round(1, 460)
	portest.Compare(b, func() { prove() }, func() { f.Prove(b, por.Private, round) })
}

// BenchmarkSetClose is BenchmarkClose for a full set.
func BenchmarkSetClose(b *testing.B) {
	suite, set := succinct.Suite(), newFullSet(b, 2)
	members, chunks := set.Members()
	context, encodedKey, proof := set.Round(b, 1, 716).Context, set[0].Public.Bytes(), provingSet(b, set, 716)()
	portest.Compare(b, func() {
		key, err := suite.LoadPublicKey(encodedKey, 2)
		require.NoError(b, err)
		query, err := por.Locate(por.DeriveQuery(context.Seed, chunks, 716), members)
		require.NoError(b, err)
		require.NoError(b, key.Verify(por.Private, context, succinct.SetChallenge(query), proof))
	}, closing(b, suite))
}
