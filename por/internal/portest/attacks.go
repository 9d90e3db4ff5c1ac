package portest

import (
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

// An owner plants one bad tag, to collect the bond when a round samples it.
func plantedTagIsCaught(t *testing.T, s Subject) {
	honest := NewFile(t, s.Suite, "planted", 2, 70)
	round := honest.Round(1, 70)
	for _, position := range []int{0, 35, 69} {
		f := honest.clone()
		f.Chunks[position].Tag = s.Multiply(t, f.Chunks[position].Tag, big.NewInt(2))
		require.ErrorIs(t, f.Verify(por.Private, round, f.Prove(t, por.Private, round)), por.ErrInvalid, "the trap should work")
		require.ErrorIs(t, f.CheckTags(), por.ErrInvalid)

		f = honest.clone()
		f.Chunks[position].Data[0]++
		check := f.Prover.CheckTags(f.ID)
		for batch := range slices.Chunk(f.Chunks, 9) {
			require.NoError(t, check.Add(batch))
		}
		require.ErrorIs(t, check.Verify(), por.ErrInvalid)
	}
}

// A check folds its lists as they grow, and may be asked for its verdict on the way.
func longUploadsAreChecked(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "long", 1, 1100)
	for _, want := range []error{nil, por.ErrInvalid} {
		check := f.Prover.CheckTags(f.ID)
		require.NoError(t, check.Add(f.Chunks[:10]))
		require.ErrorIs(t, check.Verify(), want)
		require.NoError(t, check.Add(f.Chunks[10:]))
		require.ErrorIs(t, check.Verify(), want)
		f.Chunks[0].Data[0]++
	}
}

// Two swapped tags have the right sum, and pass a check whose weights repeat
// within a batch or from one batch to the next.
func cancellingFaultsAreCaught(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "cancelling", 2, 2)
	f.Chunks[0].Tag, f.Chunks[1].Tag = f.Chunks[1].Tag, f.Chunks[0].Tag
	require.ErrorIs(t, f.CheckTags(), por.ErrInvalid)

	check := f.Prover.CheckTags(f.ID)
	require.NoError(t, check.Add(f.Chunks[:1]))
	require.NoError(t, check.Add(f.Chunks[1:]))
	require.ErrorIs(t, check.Verify(), por.ErrInvalid)
}

// A pairing does not see a component of small order, but a verifier refuses a
// proof that has one. One random combination would lose it too often.
func tagOutsideSubgroup(t *testing.T, s Subject) {
	honest := NewFile(t, s.Suite, "torsion", 2, 24)
	for position := range honest.Chunks {
		f := honest.clone()
		f.Chunks[position].Tag = s.AddTorsion(t, f.Chunks[position].Tag)
		require.ErrorIs(t, f.CheckTags(), por.ErrMalformed)
	}
}

func badProvingKeyIsRefused(t *testing.T, s Subject) {
	f, other := NewFile(t, s.Suite, "proving", 3, 0), NewFile(t, s.Suite, "other", 3, 0)
	key := f.Secret.ProvingKey()
	if len(key) == 0 {
		t.Skip("the suite has no proving key")
	}
	_, err := f.Public.ParseProver(other.Secret.ProvingKey())
	require.ErrorIs(t, err, por.ErrInvalid)
	for bit := range flips(key) {
		_, err := f.Public.ParseProver(key)
		requireRefused(t, err, "bit %d", bit)
	}
}

// A server drops the data, and keeps the tags and the proofs of past rounds.
func tagsAloneDoNotPass(t *testing.T, s Subject) {
	honest := NewFile(t, s.Suite, "tags", 3, 4)
	f := honest.clone()
	for _, chunk := range f.Chunks {
		clear(chunk.Data)
	}
	past, round := f.Round(1, 4), f.Round(2, 4)
	for _, mode := range modes {
		require.ErrorIs(t, f.Verify(mode, round, f.Prove(t, mode, round)), por.ErrInvalid)
		require.ErrorIs(t, f.Verify(mode, round, honest.Prove(t, mode, past)), por.ErrInvalid)
	}
	spliced := honest.Prove(t, por.Plain, past)
	copy(spliced, f.Prove(t, por.Plain, round)[:(s.PublicPoints+1)*s.ProofPointSize])
	require.ErrorIs(t, f.Verify(por.Plain, round, spliced), por.ErrInvalid, "the right σ with old sums")
}

// The paper's AuB hashes only the index, so under one key a server can answer
// for one file with the chunks of another. One id for both files models that.
func twoFilesDoNotMix(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "first", 2, 4)
	second := NewFileWithKey(t, s.Suite, f.Secret, "second", 2, 4)
	round := f.Round(1, 4)

	f.Chunks[2] = second.Chunks[2]
	require.ErrorIs(t, f.CheckTags(), por.ErrInvalid)
	for _, mode := range modes {
		require.ErrorIs(t, f.Verify(mode, round, f.Prove(t, mode, round)), por.ErrInvalid)
	}

	require.NoError(t, f.Secret.Tag(f.ID, second.Chunks))
	require.NoError(t, f.Verify(por.Plain, round, f.Prove(t, por.Plain, round)), "without the id, the attack should work")
}
