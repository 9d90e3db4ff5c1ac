package typea

import (
	"math/big"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

// torsion holds a point of each prime-power order that the cofactor's small factors allow.
var torsion = sync.OnceValue(func() []reference.Point {
	return []reference.Point{
		reference.OfOrder(2, 2), reference.OfOrder(4, 2), reference.OfOrder(8, 2),
		reference.OfOrder(3, 3), reference.OfOrder(17, 17),
	}
})

// hostileFile has a key and sectors that its owner picked, and right tags.
func hostileFile(t *testing.T, x *big.Int, g reference.Point, u []reference.Point, chunks ...[]byte) *portest.File {
	t.Helper()
	owner := plainScheme{x: x, g: g, v: g.Mul(x), u: u}
	f := &portest.File{Suite: Suite(), Sectors: len(u)}
	var err error
	f.Public, err = Suite().ParsePublicKey(owner.key(), len(u))
	require.NoError(t, err)
	f.Prover, err = f.Public.ParseProver(nil)
	require.NoError(t, err)
	for i, sectors := range chunks {
		chunk := por.Chunk{Index: uint64(i), Data: make([]byte, len(u)*sectorSize)}
		for j, value := range sectors {
			chunk.Data[(j+1)*sectorSize-1] = value
		}
		chunk.Tag = owner.tag(chunk)
		f.Chunks = append(f.Chunks, chunk)
	}
	return f
}

// evenRound gives every chunk the weight 1, so that the owner's points meet as she planned.
func evenRound(f *portest.File) portest.Round {
	round := f.Round(1, uint32(len(f.Chunks)))
	for i := range round.Query.Samples {
		round.Query.Samples[i].Coefficient = por.Coefficient{1}
	}
	return f.Ask(round.Context, round.Query)
}

// An owner picks points that make a server's sums double, cancel or vanish, in
// the hope of a proof that fails or cannot be encoded.
func TestHostileKeysStillGiveValidProofs(t *testing.T) {
	type points = []reference.Point
	first, second := plainScheme{}.hash(0), plainScheme{}.hash(1)
	g, x := reference.Hash([32]byte{7}), big.NewInt(12345)
	minusOne := new(big.Int).Sub(reference.R, big.NewInt(1))
	cancelling := hostileFile(t, x, g, points{first.Add(second).Neg()}, []byte{0}, []byte{1})
	for name, f := range map[string]*portest.File{
		"every point is g":      hostileFile(t, big.NewInt(1), g, points{g, g, g}, []byte{1, 1, 1}, []byte{2, 2, 2}),
		"v is −g":               hostileFile(t, minusOne, g, points{g, g.Neg()}, []byte{1, 1}, []byte{9, 9}),
		"σ is g":                hostileFile(t, big.NewInt(1), first, points{second}, []byte{0}),
		"the sectors sum to χ":  hostileFile(t, x, g, points{first}, []byte{1}),
		"the tags are the same": hostileFile(t, x, g, points{first.Add(second.Neg())}, []byte{0}, []byte{1}),
		"the tags cancel":       cancelling,
	} {
		t.Run(name, func(t *testing.T) {
			f.RequireSound(t, evenRound(f))
			f.RequireSound(t, f.Round(1, 2))
		})
	}
	sigma := cancelling.Prove(t, por.Plain, evenRound(cancelling))[:curve.CompressedSize]
	require.Equal(t, make([]byte, curve.CompressedSize), sigma, "σ should have been the identity")
}

// An owner can make a right tag the identity. Its bytes are those of wiped
// storage, so it is refused, and before the receipt.
func TestIdentityTagIsRefused(t *testing.T) {
	f := hostileFile(t, big.NewInt(3), reference.Hash([32]byte{7}), []reference.Point{plainScheme{}.hash(0).Neg()}, []byte{1})
	require.Equal(t, make([]byte, tagSize), f.Chunks[0].Tag)
	require.ErrorIs(t, f.CheckTags(), errIdentity)
	require.ErrorIs(t, f.Prover.Prove(f.Round(1, 1).Query).Add(f.Chunks[0]), errIdentity)
}

func TestEveryKeyPointIsChecked(t *testing.T) {
	const sectors = 2 * batchSize
	f := portest.NewFile(t, Suite(), "key", sectors, 1)
	round := f.Round(1, 1)
	proof := f.Prove(t, por.Private, round)
	for _, position := range []int{0, 1, 2, batchSize, sectors + 1} {
		encoded := f.Public.Bytes()
		point := encoded[position*curve.PointSize:][:curve.PointSize]
		honest := reference.Decode(point)
		for _, small := range torsion() {
			copy(point, honest.Add(small).Bytes())
			_, err := Suite().ParsePublicKey(encoded, sectors)
			require.ErrorIs(t, err, errNotInSubgroup, "point %d", position)
			require.ErrorIs(t, err, por.ErrMalformed)
		}
		unchecked, err := Suite().LoadPublicKey(encoded, sectors)
		require.NoError(t, err)
		require.Error(t, unchecked.Verify(por.Private, round.Context, round.Challenge, proof))

		clear(point)
		_, err = Suite().ParsePublicKey(encoded, sectors)
		require.ErrorIs(t, err, errIdentity, "point %d", position)
	}
}

func TestEverySmallOrderIsRefused(t *testing.T) {
	f := portest.NewFile(t, Suite(), "torsion", 1, 1)
	round, tag := f.Round(1, 1), reference.Decode(f.Chunks[0].Tag)
	proof := f.Prove(t, por.Plain, round)
	sigma, mu := reference.Decode(proof[:curve.CompressedSize]), proof[curve.CompressedSize:]
	for _, small := range torsion() {
		f.Chunks[0].Tag = tag.Add(small).Bytes()
		require.ErrorIs(t, f.CheckTags(), errNotInSubgroup)
		require.ErrorIs(t, f.Verify(por.Plain, round, slices.Concat(sigma.Add(small).Compressed(), mu)), errNotInSubgroup)
	}
}
