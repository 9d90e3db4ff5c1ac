package bls12381

import (
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// An owner picks keys that make points collide and cancel, hoping for a query
// that an honest server fails.
func TestHostileKeysStillProve(t *testing.T) {
	t.Parallel()
	cubeRoot := new(big.Int).Exp(big.NewInt(7), new(big.Int).Div(fr.Modulus(), big.NewInt(3)), fr.Modulus())
	special := []*big.Int{big.NewInt(1), ref.Neg(big.NewInt(1)), big.NewInt(2), cubeRoot}
	for _, sectors := range []int{1, 2, 90} {
		for i, alpha := range special {
			key := newSecretKey(kzg.Reduce(special[(i+sectors)%len(special)].Bytes()), kzg.Reduce(alpha.Bytes()), sectors)
			f := portest.NewFileWithKey(t, Suite(), key, "hostile", sectors, 4)
			clear(f.Chunks[0].Data)
			copy(f.Chunks[1].Data, slices.Repeat(f.Chunks[1].Data[:kzg.SectorSize], sectors))
			require.NoError(t, key.Tag(f.ID, f.Chunks))

			round := f.Round(1, 4)
			f.RequireSound(t, round)
			alpha.FillBytes(round.Query.Point[:])
			f.RequireSound(t, f.Ask(round.Context, round.Query))
			round.Query.Samples = round.Query.Samples[:1]
			f.RequireSound(t, f.Ask(round.Context, round.Query))
		}
	}
}

// The identity is a point of G1, so it decodes. As a tag it is simply wrong: a
// right one would take the logarithm of H_i.
func TestIdentityTagIsCaught(t *testing.T) {
	f := portest.NewFile(t, Suite(), "identity", 2, 3)
	for i := range f.Chunks {
		clear(f.Chunks[i].Data)
		f.Chunks[i].Tag = ref.Compress(new(bls.G1Affine))
		require.ErrorIs(t, f.CheckTags(), por.ErrInvalid)
	}
	round := f.Round(1, 3)
	for _, mode := range modes {
		require.ErrorIs(t, f.Verify(mode, round, f.Prove(t, mode, round)), por.ErrInvalid)
	}
}

func TestBadProvingKeys(t *testing.T) {
	t.Parallel()
	// The larger size takes the batched subgroup check.
	for _, sectors := range []int{3, 100} {
		f, r := newFileAndReference(t, sectors, 0)
		honest, last := slices.Clone(r.Powers), sectors-1
		for name, attack := range map[string]struct {
			edit func(p []*bls.G1Affine)
			want error
		}{
			"wrong last point": {func(p []*bls.G1Affine) { p[last] = ref.Add(p[last], &ref.G1) }, por.ErrInvalid},
			"swapped points":   {func(p []*bls.G1Affine) { p[1], p[2] = p[2], p[1] }, por.ErrInvalid},
			"identity":         {func(p []*bls.G1Affine) { p[1] = new(bls.G1Affine) }, por.ErrInvalid},
			"right ratios from another base": {func(p []*bls.G1Affine) {
				for j := range p {
					p[j] = ref.Add(p[j], p[j])
				}
			}, por.ErrInvalid},
			"torsion": {func(p []*bls.G1Affine) { p[last] = ref.Add(p[last], &ref.Torsion) }, por.ErrMalformed},
			"torsion that cancels": {func(p []*bls.G1Affine) {
				p[1], p[2] = ref.Add(p[1], &ref.Torsion), new(bls.G1Affine).Sub(p[2], &ref.Torsion)
			}, por.ErrMalformed},
			"off the curve": {func(p []*bls.G1Affine) { p[1] = &bls.G1Affine{X: p[1].X, Y: p[2].Y} }, por.ErrMalformed},
		} {
			r.Powers = slices.Clone(honest)
			attack.edit(r.Powers)
			_, err := f.Public.ParseProver(r.ProvingKey())
			require.ErrorIs(t, err, attack.want, "%s, %d sectors", name, sectors)
		}
	}
}

func TestOneSectorProvingKeyIsTheGenerator(t *testing.T) {
	f := portest.NewFile(t, Suite(), "one", 1, 0)
	require.Equal(t, ref.G1.Marshal(), f.Secret.ProvingKey())
	_, err := f.Public.ParseProver(ref.Add(&ref.G1, &ref.G1).Marshal())
	require.ErrorIs(t, err, por.ErrInvalid)
}

// A server keeps each chunk's tag and 48-byte commitment, and drops the data.
// That is enough to satisfy the tags' equation, but not to open F at a new point.
func TestTagsAndCommitmentsDoNotPass(t *testing.T) {
	f, r := newFileAndReference(t, 4, 3)
	past, round := f.Round(1, 3), f.Round(2, 3)
	sigma, commitment := new(bls.G1Affine), new(bls.G1Affine)
	for _, sample := range round.Query.Samples {
		weight, chunk := portest.Weight(sample.Coefficient), f.Chunks[sample.Index]
		sigma = ref.Add(sigma, ref.Times(ref.MustPoint(t, chunk.Tag), weight))
		commitment = ref.Add(commitment, ref.Times(r.Commit(ref.Polynomial(chunk.Data)), weight))
	}
	require.Equal(t, ref.Pair(sigma, ref.G2), ref.Pair(ref.Add(r.chi(f.ID, round.Query), commitment), r.V))

	z, zero := ref.ScalarFrom(round.Query.Point[:]), new(big.Int)
	inverse := func(k *big.Int) *big.Int { return new(big.Int).ModInverse(k, fr.Modulus()) }
	oldPoint := r.Prove(f.Chunks, por.Query{Samples: round.Query.Samples, Point: past.Query.Point})
	mask := ref.Triple{Sigma: &ref.G1, Psi: &ref.G1, Y: big.NewInt(1)}
	for name, forged := range map[string]ref.Triple{
		"no opening":                 {Sigma: sigma, Psi: new(bls.G1Affine), Y: zero},
		"the commitment as ψ":        {Sigma: sigma, Psi: commitment, Y: zero},
		"the commitment over −z":     {Sigma: sigma, Psi: ref.Times(commitment, inverse(ref.Neg(z))), Y: zero},
		"an opening at an earlier z": oldPoint,
	} {
		require.ErrorIs(t, f.Verify(por.Plain, round, forged.Bytes()), por.ErrInvalid, name)
		require.ErrorIs(t, f.Verify(por.Private, round, r.Blind(nil, forged, mask, round)), por.ErrInvalid, name)
	}

	withAlpha := ref.Triple{Sigma: sigma, Psi: ref.Times(commitment, inverse(ref.Mod(new(big.Int).Sub(r.Alpha, z)))), Y: zero}
	require.NoError(t, f.Verify(por.Plain, round, withAlpha.Bytes()), "the secret α is what the server lacks")
}

// Anyone can pick γ first and solve for R. The proof then fails because γ is not the hash of R.
func TestSimulatedPrivateProofFails(t *testing.T) {
	f := portest.NewFile(t, Suite(), "simulated", 2, 2)
	for _, gamma := range []int64{0, 1} {
		for _, point := range []*bls.G1Affine{{}, &ref.G1} {
			proof := slices.Concat(ref.ScalarBytes(big.NewInt(gamma)), ref.Triple{Sigma: point, Psi: point, Y: new(big.Int)}.Bytes())
			require.ErrorIs(t, f.Verify(por.Private, f.Round(1, 2), proof), por.ErrInvalid)
		}
	}
}
