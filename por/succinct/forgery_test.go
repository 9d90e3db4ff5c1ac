package succinct

import (
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// The tests of this file are attacks by a server. Each first shows that the
// attack beats a simpler scheme.

var identity = new(bls.G1Affine)

func requireInvalid(t *testing.T, f *portest.File, r *reference, round portest.Round, chi, pi *bls.G1Affine, plain ref.Triple) {
	t.Helper()
	for _, mode := range modes {
		require.ErrorIs(t, f.Verify(mode, round, r.encode(mode, round, chi, pi, plain)), por.ErrInvalid, "mode %d", mode)
	}
}

// A server that knows ζ picks π and solves the first check for χ. With π = 1
// that is χ = g1^r, for which y = −r passes the second check without any data.
func TestZetaIsHashedAfterChi(t *testing.T) {
	f, r := newFileAndReference(t, 3, 4)
	round := f.Round(1, 4)
	key, ok := f.Public.(*publicKey)
	require.True(t, ok)
	honest, _ := r.claim(round)
	for _, guess := range []*bls.G1Affine{identity, honest} {
		// The suite's own ζ, for the reference's would be no use against a suite that left χ out.
		hashed := key.zeta(round.Context, round.Challenge, guess)
		early := hashed.BigInt(new(big.Int))
		value := rational(round, early)
		chi, forged := ref.Times(&ref.G1, value), ref.Triple{Sigma: identity, Psi: identity, Y: ref.Neg(value)}
		require.True(t, r.claimRatio(round, chi, identity, early).IsOne())
		for _, mode := range modes {
			require.True(t, r.Answers(mode, round, chi, r.encode(mode, round, chi, identity, forged)))
		}
		requireInvalid(t, f, r, round, chi, identity, forged)
	}
}

// With χ = π = 1 the first check lacks e(g1, g2)^r, which σ can supply to a
// product of both checks if it knows the weight.
func TestTheChecksStaySeparate(t *testing.T) {
	f, r := newFileAndReference(t, 3, 4)
	round := f.Round(1, 4)
	zeta := r.zeta(round, identity)
	first := r.claimRatio(round, identity, identity, zeta)
	sigma := ref.Times(&ref.G1, rational(round, zeta))
	for _, weight := range []*big.Int{one, ref.Neg(one), zeta, ref.ScalarFrom(round.Query.Point[:])} {
		forged := ref.Triple{Sigma: ref.Times(sigma, weight), Psi: identity, Y: new(big.Int)}
		product := new(bls.GT).Exp(*first, weight)
		require.True(t, product.Mul(product, r.Phi(forged, round.Query)).IsOne())
		requireInvalid(t, f, r, round, identity, identity, forged)
	}

	// The weight γ: blinding multiplies σ by it, so R comes out as the mask's.
	mask := ref.Triple{Sigma: &ref.G1, Psi: &ref.G1, Y: one}
	proof := r.Blind(claimBytes(identity, identity), ref.Triple{Sigma: sigma, Psi: identity, Y: new(big.Int)}, mask, round)
	product := new(bls.GT).Exp(*first, ref.ScalarFrom(proof[96:128]))
	require.Equal(t, r.Phi(mask, round.Query), product.Mul(product, r.Phi(ref.MustTriple(t, proof[128:]), round.Query)))
	require.ErrorIs(t, f.Verify(por.Private, round, proof), por.ErrInvalid)
}

// A server that has lost a chunk answers with another in its place.
func TestAnotherChunksMarkDoesNotPass(t *testing.T) {
	f, r := newFileAndReference(t, 3, 4)
	round := f.Round(1, 4)
	f.Chunks[2].Data, f.Chunks[2].Tag = f.Chunks[1].Data, f.Chunks[1].Tag
	for _, mode := range modes {
		proof := f.Prove(t, mode, round)
		require.True(t, r.Answers(mode, round, ref.MustPoint(t, proof), proof), "the second check alone is content")
		require.ErrorIs(t, f.Verify(mode, round, proof), por.ErrInvalid)
	}
}

// The tags of two contents at one index differ by a known power of g1^x. With
// that a server strips the data from every tag, and proves without the data.
func TestOneIDHasOneContent(t *testing.T) {
	f, r := newFileAndReference(t, 1, 4)
	round := f.Round(1, 4)
	stripped := func(secondID por.FileID) ref.Triple {
		first := f.Chunks[0]
		second := por.Chunk{Data: make([]byte, len(first.Data)), Tag: slices.Clone(first.Tag)}
		require.NoError(t, f.Secret.Tag(secondID, []por.Chunk{second}))
		gap := ref.Sub(ref.MustPoint(t, first.Tag), ref.MustPoint(t, second.Tag))
		g1x := ref.Times(gap, ref.Over(one, ref.Polynomial(first.Data)[0], new(big.Int)))
		sigma := ref.Weighted(round.Query, func(i uint64) *bls.G1Affine {
			return ref.Sub(ref.MustPoint(t, f.Chunks[i].Tag), ref.Times(g1x, ref.Polynomial(f.Chunks[i].Data)[0]))
		})
		return ref.Triple{Sigma: sigma, Psi: identity, Y: new(big.Int)}
	}
	chi, pi := r.claim(round)
	require.NoError(t, f.Verify(por.Plain, round, r.encode(por.Plain, round, chi, pi, stripped(f.ID))), "why an id is never used twice")
	requireInvalid(t, f, r, round, chi, pi, stripped(por.FileID{1}))
}

func TestZetaIsNeverAPole(t *testing.T) {
	for i := range byte(200) {
		tau, zeta := firstPole(por.FileID{i}), offPoles([]byte{i})
		require.LessOrEqual(t, tau.BigInt(new(big.Int)).BitLen(), 252)
		require.Equal(t, 254, zeta.BigInt(new(big.Int)).BitLen())
	}
}
