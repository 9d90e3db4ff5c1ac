package succinct

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// setReference is what docs/proofs.md says of one round over a set. It works on
// positions, and makes no use of por.Locate.
type setReference struct {
	*reference
	// round has the query over positions.
	round portest.Round
	// chunks has the chunk at each position, and files the id of its file.
	chunks []por.Chunk
	files  []por.FileID
}

func (r *reference) over(set portest.Set, round portest.SetRound) setReference {
	s := setReference{reference: r, round: portest.Round{Context: round.Context, Query: round.Positions}}
	for _, f := range set {
		s.chunks = append(s.chunks, f.Chunks...)
		s.files = append(s.files, slices.Repeat([]por.FileID{f.ID}, len(f.Chunks))...)
	}
	return s
}

func (s setReference) poleAt(position uint64) *big.Int {
	return pole(s.files[position], s.chunks[position].Index)
}

func (s setReference) markAt(position uint64) *bls.G1Affine {
	return s.mark(s.files[position], s.chunks[position].Index)
}

func (s setReference) challenge() por.Challenge {
	order := binary.BigEndian
	var parts [][]byte
	for _, file := range slices.Compact(slices.Clone(s.files)) {
		var samples [][]byte
		for _, sample := range s.round.Query.Samples {
			if s.files[sample.Index] == file {
				weight := portest.Weight(sample.Coefficient).FillBytes(make([]byte, 24))
				samples = append(samples, append(order.AppendUint64(nil, s.chunks[sample.Index].Index), weight...))
			}
		}
		if len(samples) > 0 {
			parts = append(parts, slices.Concat(file[:], order.AppendUint64(nil, uint64(len(samples))), slices.Concat(samples...)))
		}
	}
	z := ref.ScalarBytes(ref.ScalarFrom(s.round.Query.Point[:]))
	return slices.Concat(bytes.Repeat([]byte{0xff}, 64), z, order.AppendUint64(nil, uint64(len(parts))), slices.Concat(parts...))
}

func (s setReference) zetaInput(chi *bls.G1Affine) []byte {
	return s.Transcript("cumulus/v1/succinct/zeta", s.round.Context, slices.Concat(s.challenge(), ref.Compress(chi)))
}

func (s setReference) zeta(chi *bls.G1Affine) *big.Int {
	return new(big.Int).Add(twoTo(253), hashBelow(s.zetaInput(chi), 253))
}

// rational returns Σ ν/(point − t).
func (s setReference) rational(point *big.Int) *big.Int {
	sum := new(big.Int)
	for _, sample := range s.round.Query.Samples {
		sum.Add(sum, ref.Over(portest.Weight(sample.Coefficient), point, s.poleAt(sample.Index)))
	}
	return ref.Mod(sum)
}

func (s setReference) claim() (chi, pi *bls.G1Affine) {
	chi = ref.Weighted(s.round.Query, s.markAt)
	zeta := s.zeta(chi)
	return chi, ref.Weighted(s.round.Query, func(position uint64) *bls.G1Affine {
		return ref.Times(s.markAt(position), ref.Over(ref.Neg(one), zeta, s.poleAt(position)))
	})
}

// prove returns a whole proof from the chunks as they are.
func (s setReference) prove(mode por.Mode) []byte {
	chi, pi := s.claim()
	return s.encode(mode, s.round, chi, pi, s.Prove(s.chunks, s.round.Query))
}

func (s setReference) verifies(mode por.Mode, proof []byte) bool {
	chi, pi := ref.MustPoint(s.TB, proof[:48]), ref.MustPoint(s.TB, proof[48:96])
	zeta := s.zeta(chi)
	left := ref.Pair(ref.Add(ref.Sub(chi, ref.Times(&ref.G1, s.rational(zeta))), ref.Times(pi, zeta)), ref.G2)
	return left.Equal(ref.Pair(pi, s.b)) && s.Answers(mode, s.round, chi, proof)
}

func TestSetsEqualReference(t *testing.T) {
	t.Parallel()
	for _, sizes := range [][]int{nil, {3, 1, 40, 2, 9}, slices.Repeat([]int{2}, 60)} {
		t.Run(fmt.Sprintf("%d members", 1+len(sizes)), func(t *testing.T) {
			t.Parallel()
			set, r := newSetAndReference(t, 3, sizes...)
			_, chunks := set.Members()
			round := set.Ask(t, set[0].Round(4, 0).Context, por.DeriveAggregate([]por.Seed{{1}, {2}, {3}, {4}}, chunks, 20, 45))
			s := r.over(set, round)
			require.Equal(t, s.challenge(), SetChallenge(round.Query))
			require.Equal(t, s.prove(por.Plain), proveSet(t, set, por.Plain, round))
			for _, mode := range modes {
				proof := proveSet(t, set, mode, round)
				require.True(t, s.verifies(mode, proof))
				require.False(t, r.over(set, set.Round(t, 5, 1)).verifies(mode, proof))
				require.NoError(t, verifySet(set, mode, round, s.prove(mode)))
			}
		})
	}
}
