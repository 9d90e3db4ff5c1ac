package portest

import (
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func privateProofsShareNothing(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "fresh", 3, 4)
	round := f.Round(1, 3)
	seen := map[string]bool{}
	requireFresh := func(elements ...[]byte) {
		for _, element := range elements {
			require.False(t, seen[string(element)], "element %x appears twice", element)
			seen[string(element)] = true
		}
	}
	plain := s.split(por.Plain, f.Sectors, f.Prove(t, por.Plain, round))
	requireFresh(slices.Concat(plain.points, plain.sums)...)
	for range 4 {
		proof := f.Prove(t, por.Private, round)
		private := s.split(por.Private, f.Sectors, proof)
		requireFresh(private.gamma)
		requireFresh(slices.Concat(private.points, private.sums)...)
		// An element without a mask would equal the plain one once γ is divided out.
		stripped := s.strip(t, f.Sectors, proof)
		requireFresh(slices.Concat(stripped.points, stripped.sums)...)
	}
}

// strip divides each element of a private proof by its γ.
func (s Subject) strip(tb testing.TB, sectors int, proof []byte) elements {
	tb.Helper()
	parts := s.split(por.Private, sectors, slices.Clone(proof))
	inverse := new(big.Int).ModInverse(integer(parts.gamma), s.Order)
	for _, point := range parts.points {
		copy(point, s.Multiply(tb, point, inverse))
	}
	for _, sum := range parts.sums {
		copy(sum, s.encode(new(big.Int).Mul(integer(sum), inverse)))
	}
	return parts
}

// An auditor solves the linear equations that the proofs of a few rounds give.
func recoveringChunks(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "recover", 3, 4)
	recovered := s.recoverSectors(f, func(round Round) [][]byte {
		return s.split(por.Plain, f.Sectors, f.Prove(t, por.Plain, round)).sums
	})
	require.Equal(t, s.sectors(f), recovered, "plain proofs should give the whole file away")

	for name, observe := range map[string]func(Round) [][]byte{
		"as sent": func(round Round) [][]byte {
			return s.split(por.Private, f.Sectors, f.Prove(t, por.Private, round)).sums
		},
		"γ divided out": func(round Round) [][]byte {
			return s.strip(t, f.Sectors, f.Prove(t, por.Private, round)).sums
		},
		"asked twice, to cancel a mask that repeats": func(round Round) [][]byte {
			a := s.split(por.Private, f.Sectors, f.Prove(t, por.Private, round))
			b := s.split(por.Private, f.Sectors, f.Prove(t, por.Private, round))
			inverse := new(big.Int).ModInverse(difference(a.gamma, b.gamma), s.Order)
			for j := range a.sums {
				a.sums[j] = s.encode(new(big.Int).Mul(difference(a.sums[j], b.sums[j]), inverse))
			}
			return a.sums
		},
	} {
		for _, sector := range s.recoverSectors(f, observe) {
			require.NotContains(t, s.sectors(f), sector, name)
		}
	}
}

// An auditor proves the round from a guess of the content, puts in the σ that
// the server sent, and sees whether that verifies. The sums are not needed, so
// masking only them, as the paper does, is not enough.
func confirmingAGuess(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "guess", 3, 2)
	round := f.Round(1, 2)
	right := f.clone()
	for _, chunk := range right.Chunks {
		copy(chunk.Tag, NewFile(t, s.Suite, "auditor's own", 1, 1).Chunks[0].Tag)
	}
	wrong := right.clone()
	wrong.Chunks[1].Data[5] ^= 1
	plain := s.split(por.Plain, f.Sectors, f.Prove(t, por.Plain, round))
	confirms := func(guess *File, sigma []byte) bool {
		proof := guess.Prove(t, por.Plain, round)
		copy(proof, slices.Concat(slices.Concat(plain.public...), sigma))
		return f.Verify(por.Plain, round, proof) == nil
	}

	require.True(t, confirms(right, plain.points[0]))
	require.False(t, confirms(wrong, plain.points[0]))

	private := f.Prove(t, por.Private, round)
	require.False(t, confirms(right, s.split(por.Private, f.Sectors, private).points[0]))
	require.False(t, confirms(right, s.strip(t, f.Sectors, private).points[0]))
}

// After its first response the paper's PPAuB sends γ·μ with no mask. Those
// responses fail the check, and dividing by γ gives the file away.
// recoveringChunks shows the same attack failing on real private proofs.
func maskingOnlyOnce(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "once", 3, 4)
	recovered := s.recoverSectors(f, func(round Round) [][]byte {
		plain := s.split(por.Plain, f.Sectors, f.Prove(t, por.Plain, round))
		response := f.Prove(t, por.Private, round)
		parts := s.split(por.Private, f.Sectors, response)
		for j, sum := range parts.sums {
			copy(sum, s.encode(new(big.Int).Mul(integer(parts.gamma), integer(plain.sums[j]))))
		}
		require.ErrorIs(t, f.Verify(por.Private, round, response), por.ErrInvalid)
		return s.strip(t, f.Sectors, response).sums
	})
	require.Equal(t, s.sectors(f), recovered)
}
