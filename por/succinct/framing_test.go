package succinct

import (
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// The tests of this file are attacks by an owner, who wants an honest server to
// sign for a file and then fail a round.

// The owner's proof for a false χ verifies, and the honest answer does not fit
// that χ. The keeper's tests show that the chain does not keep it.
func TestOwnerOpensAnyChi(t *testing.T) {
	f, r := newFileAndReference(t, 2, 3)
	round, chi := f.Round(1, 3), &ref.G1
	zeta := r.zeta(round, chi)
	pi := ref.Times(&ref.G1, ref.Over(new(big.Int).Sub(one, rational(round, zeta)), r.beta, zeta))
	for _, mode := range modes {
		require.NoError(t, f.Verify(mode, round, r.encode(mode, round, chi, pi, ref.Triple{Sigma: identity, Psi: identity, Y: ref.Neg(one)})))
		honest := f.Prove(t, mode, round)
		require.False(t, r.Answers(mode, round, chi, honest))
		require.NoError(t, f.Verify(mode, round, honest))
	}
}

func TestMarksAndTagsAreCheckedApart(t *testing.T) {
	// The quotients of the two equations' sides, for one chunk.
	ratios := func(r *reference, file por.FileID, chunk por.Chunk) (ofMark, ofTag *bls.GT) {
		mark := markOf(t, chunk.Tag)
		ofMark = ref.Pair(ref.Sub(ref.Times(mark, ref.Mod(new(big.Int).Sub(r.beta, pole(file, chunk.Index)))), &ref.G1), ref.G2)
		return ofMark, ref.Pair(ref.Sub(ref.MustPoint(t, chunk.Tag), r.Sign(mark, chunk.Data)), ref.G2)
	}
	// With 0 the tags' equation alone would pass. With ±1 one product of both
	// would, whichever way round it takes their sides.
	for _, weight := range []*big.Int{new(big.Int), one, ref.Neg(one)} {
		f, r := newFileAndReference(t, 2, 3)
		chunk := &f.Chunks[1]
		mark := ref.Add(markOf(t, chunk.Tag), &ref.G1)
		excess := ref.Times(&ref.G1, ref.Mod(new(big.Int).Sub(r.beta, pole(f.ID, 1))))
		chunk.Tag = tagOf(ref.Sub(r.Sign(mark, chunk.Data), ref.Times(excess, weight)), mark)
		ofMark, ofTag := ratios(r, f.ID, *chunk)
		product := new(bls.GT).Exp(*ofMark, weight)
		require.True(t, product.Mul(product, ofTag).IsOne())
		requireTrapCaught(t, f, por.ErrInvalid)
	}
}

// Swapped whole tags of equal chunks keep every sum whose weights are equal.
func TestSwappedMarksAreCaught(t *testing.T) {
	f, _ := newFileAndReference(t, 2, 2)
	f.Chunks[0].Index, f.Chunks[1].Index = 1, 0
	require.ErrorContains(t, f.CheckTags(), "mark does not match its index")
}

// requireTrapCaught requires that a file fails an honest server in one of a few
// rounds, and that the server refuses it.
func requireTrapCaught(t *testing.T, f *portest.File, want error) {
	t.Helper()
	var verdict error
	for number := uint32(1); number <= 20 && verdict == nil; number++ {
		round := f.Round(number, uint32(len(f.Chunks)))
		verdict = f.Verify(por.Plain, round, f.Prove(t, por.Plain, round))
	}
	require.ErrorIs(t, verdict, want, "the trap should work")
	require.ErrorIs(t, f.CheckTags(), want)
}

func TestPointsOfSmallOrderAreCaught(t *testing.T) {
	t.Parallel()
	// The larger file is checked in subset sums.
	for _, chunks := range []int{2, 100} {
		for _, planted := range [][2]*bls.G1Affine{{&ref.Torsion, identity}, {identity, &ref.Torsion}, {&ref.Torsion, ref.Sub(identity, &ref.Torsion)}} {
			f, _ := newFileAndReference(t, 1, chunks)
			tag := &f.Chunks[chunks-1].Tag
			*tag = tagOf(ref.Add(ref.MustPoint(t, *tag), planted[0]), ref.Add(markOf(t, *tag), planted[1]))
			requireTrapCaught(t, f, por.ErrMalformed)
			for range 8 {
				require.ErrorIs(t, f.CheckTags(), por.ErrMalformed, "one random combination passes a third of the time")
			}
		}
	}
}

// (4x, 8y) has order q on the curve y² = x³ + 256, whose sums follow the same formulas.
func TestPointsOffTheCurveAreCaught(t *testing.T) {
	for _, offset := range []int{0, kzg.RawPointSize} {
		f, _ := newFileAndReference(t, 1, 1)
		encoded := f.Chunks[0].Tag[offset:]
		point, four, eight := ref.MustPoint(t, encoded), fp.NewElement(4), fp.NewElement(8)
		point.X.Mul(&point.X, &four)
		point.Y.Mul(&point.Y, &eight)
		copy(encoded, point.Marshal())
		require.ErrorIs(t, f.Prover.CheckTags(f.ID).Add(f.Chunks), por.ErrMalformed)
	}
}

func hostileFile(t *testing.T, x, alpha, beta *big.Int, sectors, chunks int) *portest.File {
	t.Helper()
	key := newSecretKey(kzg.Reduce(x.Bytes()), kzg.Reduce(alpha.Bytes()), kzg.Reduce(beta.Bytes()), sectors)
	return portest.NewFileWithKey(t, Suite(), key, "hostile", sectors, chunks)
}

// hostileID is the id of every hostileFile.
func hostileID(t *testing.T) por.FileID {
	t.Helper()
	return hostileFile(t, one, one, one, 1, 0).ID
}

func TestTheIdentityIsAllowed(t *testing.T) {
	id, two := hostileID(t), big.NewInt(2)
	t.Run("as a tag", func(t *testing.T) {
		// H_0 = g1^−1 and f_0 = 1.
		f := hostileFile(t, two, two, new(big.Int).Sub(pole(id, 0), one), 2, 2)
		clear(f.Chunks[0].Data)
		f.Chunks[0].Data[0] = 1
		require.NoError(t, f.Secret.Tag(f.ID, f.Chunks))
		require.True(t, ref.MustPoint(t, f.Chunks[0].Tag).IsInfinity())
		f.RequireSound(t, f.Round(1, 2))
	})
	t.Run("as χ", func(t *testing.T) {
		// β is the root of ν_0/(β − t_0) + ν_1/(β − t_1).
		samples := hostileFile(t, two, two, two, 1, 2).Round(1, 2).Query.Samples
		first, second := portest.Weight(samples[0].Coefficient), portest.Weight(samples[1].Coefficient)
		f := hostileFile(t, two, two, ref.MulAdd(one, pole(id, 0), ref.Over(first, first, ref.Neg(second))), 2, 2)
		round := f.Round(1, 2)
		require.True(t, ref.MustPoint(t, f.Prove(t, por.Plain, round)).IsInfinity())
		f.RequireSound(t, round)
	})
	t.Run("as π", func(t *testing.T) {
		// With samples, π = 1 would take a β fitted to ζ, which hashes b.
		f := hostileFile(t, two, two, two, 2, 2)
		round := f.Round(1, 0)
		require.Equal(t, claimBytes(identity, identity), f.Prove(t, por.Plain, round)[:claimSize])
		f.RequireSound(t, round)
	})
}

// No point is the mark of a chunk whose pole is β.
func TestBetaOnAPoleIsRefused(t *testing.T) {
	f := hostileFile(t, one, one, pole(hostileID(t), 1), 1, 3)
	requireTrapCaught(t, f, por.ErrInvalid)
}

// An owner picks keys that make marks, tags and powers collide and cancel.
func TestHostileKeysStillProve(t *testing.T) {
	t.Parallel()
	id, minusOne := hostileID(t), ref.Neg(one)
	between := ref.MulAdd(one, pole(id, 1), ref.Over(one, big.NewInt(2), new(big.Int))) // H_1 = H_2^−1
	for _, beta := range []*big.Int{one, minusOne, between, pole(id, 4)} {
		for _, small := range []*big.Int{one, minusOne} {
			f := hostileFile(t, small, small, beta, 2, 4)
			for _, chunk := range f.Chunks {
				clear(chunk.Data)
			}
			require.NoError(t, f.Secret.Tag(f.ID, f.Chunks))
			round := f.Round(1, 4)
			f.RequireSound(t, round)
			for i := range round.Query.Samples {
				round.Query.Samples[i].Coefficient = por.Coefficient{1}
			}
			f.RequireSound(t, f.Ask(round.Context, round.Query))
		}
	}
}

func TestBadThirdPointOfAKey(t *testing.T) {
	f, _ := newFileAndReference(t, 1, 0)
	outside := bls.GeneratePointNotInG2(bls.E2{A0: fp.NewElement(3), A1: fp.NewElement(4)})
	for _, b := range []*bls.G2Affine{{}, new(bls.G2Affine).FromJacobian(&outside)} {
		encoded := b.Bytes()
		_, err := Suite().ParsePublicKey(slices.Concat(f.Public.Bytes()[:kzg.KeySize], encoded[:]), 1)
		require.ErrorIs(t, err, por.ErrMalformed)
	}
}
