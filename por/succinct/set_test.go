package succinct

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// newSetAndReference returns a set whose own file has one chunk.
func newSetAndReference(t *testing.T, sectors int, sizes ...int) (portest.Set, *reference) {
	t.Helper()
	own, r := newFileAndReference(t, sectors, 1)
	return portest.NewSet(t, own, sizes...), r
}

func proveSet(t *testing.T, set portest.Set, mode por.Mode, round portest.SetRound) []byte {
	t.Helper()
	proving, err := ProveSet(set[0].Prover, round.Query)
	require.NoError(t, err)
	for n, part := range round.Query.Parts {
		for _, sample := range part.Samples {
			require.NoError(t, proving.Add(n, set.File(part.File).Chunks[sample.Index]))
		}
	}
	proof, err := proving.Finish(mode, round.Context)
	require.NoError(t, err)
	return proof
}

func verifySet(set portest.Set, mode por.Mode, round portest.SetRound, proof []byte) error {
	return set[0].Public.Verify(mode, round.Context, SetChallenge(round.Query), proof)
}

func TestHonestProofsOfSetsVerify(t *testing.T) {
	t.Parallel()
	for name, sizes := range map[string][]int{"one member": nil, "uneven": {7, 1, 30, 2}, "full": slices.Repeat([]int{1}, 1023)} {
		set, _ := newSetAndReference(t, 2, sizes...)
		for _, samples := range []uint32{0, 1, 5, 716} {
			round := set.Round(t, 1, samples)
			for _, mode := range modes {
				proof := proveSet(t, set, mode, round)
				require.Len(t, proof, Suite().ProofSize(mode, 2))
				require.NoError(t, verifySet(set, mode, round, proof), "%s, %d samples", name, samples)
			}
		}
	}
}

// The chain lists no file twice, but a proof does not depend on that.
func TestAFileListedTwiceStillProves(t *testing.T) {
	set, _ := newSetAndReference(t, 2, 3)
	set = append(set, set[1])
	round := set.Round(t, 1, 7)
	require.NoError(t, verifySet(set, por.Private, round, proveSet(t, set, por.Private, round)))
}

func TestChunksOfASetComeInAnyOrderAndAtOnce(t *testing.T) {
	set, _ := newSetAndReference(t, 300, 5, 9, 4)
	round := set.Round(t, 1, 12)
	proving, err := ProveSet(set[0].Prover, round.Query)
	require.NoError(t, err)
	var readers errgroup.Group
	for n, part := range slices.Backward(round.Query.Parts) {
		for _, sample := range slices.Backward(part.Samples) {
			readers.Go(func() error { return proving.Add(n, set.File(part.File).Chunks[sample.Index]) })
		}
	}
	require.NoError(t, readers.Wait())
	proof, err := proving.Finish(por.Plain, round.Context)
	require.NoError(t, err)
	require.Equal(t, proveSet(t, set, por.Plain, round), proof)
}

func TestProvingASetNeedsEachSampleOnce(t *testing.T) {
	set, _ := newSetAndReference(t, 2, 3)
	round := set.Ask(t, set[0].Round(1, 0).Context, por.Query{Samples: []por.Sample{
		{Index: 0, Coefficient: por.Coefficient{5}}, {Index: 2, Coefficient: por.Coefficient{6}},
	}})
	proving, err := ProveSet(set[0].Prover, round.Query)
	require.NoError(t, err)
	require.NoError(t, proving.Add(0, set[0].Chunks[0]))

	require.ErrorContains(t, proving.Add(0, set[0].Chunks[0]), "chunk 0 was added before")
	require.ErrorContains(t, proving.Add(1, set[1].Chunks[0]), "chunk 0 is not sampled")
	require.ErrorContains(t, proving.Add(2, set[1].Chunks[1]), "no part 2")
	require.ErrorContains(t, proving.Add(-1, set[1].Chunks[1]), "no part -1")
	require.ErrorIs(t, proving.Add(1, por.Chunk{Index: 1, Data: []byte{1}, Tag: set[1].Chunks[1].Tag}), por.ErrMalformed)
	_, err = proving.Finish(por.Plain, round.Context)
	require.ErrorContains(t, err, "part 1: sampled chunk 1 was not added")

	require.NoError(t, proving.Add(1, set[1].Chunks[1]))
	_, err = proving.Finish(0, round.Context)
	require.ErrorIs(t, err, por.ErrMalformed)
	proof, err := proving.Finish(por.Plain, round.Context)
	require.NoError(t, err)
	require.NoError(t, verifySet(set, por.Plain, round, proof), "what was refused left no trace")
}

func TestOtherSuitesHaveNoSets(t *testing.T) {
	f := portest.NewFile(t, bls12381.Suite(), "other", 1, 1)
	round := portest.Set{f}.Round(t, 1, 1)
	_, err := ProveSet(f.Prover, round.Query)
	require.ErrorContains(t, err, "only the suite succinct")
	require.ErrorIs(t, f.Public.Verify(por.Plain, round.Context, SetChallenge(round.Query), f.Prove(t, por.Plain, f.Round(1, 1))), por.ErrMalformed)
}

func TestAChangedChunkOfAnyMemberFails(t *testing.T) {
	set, _ := newSetAndReference(t, 2, 2, 3)
	round := set.Round(t, 1, 6)
	for _, f := range set {
		for _, chunk := range f.Chunks {
			chunk.Data[40] ^= 1
			for _, mode := range modes {
				require.ErrorIs(t, verifySet(set, mode, round, proveSet(t, set, mode, round)), por.ErrInvalid)
			}
			chunk.Data[40] ^= 1
		}
	}
}

func TestEveryByteOfASetsChallengeCounts(t *testing.T) {
	t.Parallel()
	set, _ := newSetAndReference(t, 1, 2)
	round := set.Round(t, 1, 3)
	proof, challenge := proveSet(t, set, por.Plain, round), SetChallenge(round.Query)
	require.Len(t, challenge, 104+2*40+3*32)
	for i := range challenge {
		changed := slices.Clone(challenge)
		changed[i] ^= 1
		require.Error(t, set[0].Public.Verify(por.Plain, round.Context, changed, proof), "byte %d", i)
		require.ErrorIs(t, set[0].Public.Verify(por.Plain, round.Context, challenge[:i], proof), por.ErrMalformed, "%d bytes", i)
	}
	require.ErrorIs(t, set[0].Public.Verify(por.Plain, round.Context, append(challenge, 0), proof), por.ErrMalformed)
}

func TestASetOfOneIsNotASingleFile(t *testing.T) {
	f, _ := newFileAndReference(t, 2, 4)
	// With this id, a single file's challenge starts as much like a set's as it can.
	f.ID = por.FileID(setPrefix)
	require.NoError(t, f.Secret.Tag(f.ID, f.Chunks))
	set := portest.Set{f}
	single, ofSet := f.Round(1, 3), set.Round(t, 1, 3)
	require.Equal(t, single.Query.Samples, ofSet.Query.Parts[0].Samples)
	for _, mode := range modes {
		singleProof, setProof := f.Prove(t, mode, single), proveSet(t, set, mode, ofSet)
		require.NoError(t, f.Verify(mode, single, singleProof))
		require.NoError(t, verifySet(set, mode, ofSet, setProof))
		require.ErrorIs(t, f.Verify(mode, single, setProof), por.ErrInvalid)
		require.ErrorIs(t, verifySet(set, mode, ofSet, singleProof), por.ErrInvalid)
	}
}
