package curve

import (
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por/typea/internal/fq"
	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

// This is the fact on which InSubgroup rests.
func TestSignVariantsOfTheOrder(t *testing.T) {
	shared := func(middle, low int64) *big.Int {
		n := new(big.Int).Lsh(big.NewInt(1), orderHighBit)
		n.Add(n, new(big.Int).Lsh(big.NewInt(middle), orderMiddleBit)).Add(n, big.NewInt(low))
		return n.GCD(nil, nil, n, reference.CurveOrder)
	}
	require.Equal(t, reference.R, shared(1, 1))
	require.Equal(t, "3", shared(1, -1).String())
	require.Equal(t, "17", shared(-1, -1).String())
	require.Equal(t, "1", shared(-1, 1).String())
}

// Every point whose order divides 8·3·17 is tried, alone and added to a good point.
func TestInSubgroup(t *testing.T) {
	step := reference.OfOrder(8, 2).Add(reference.OfOrder(3, 3)).Add(reference.OfOrder(17, 17))
	good, count := reference.Hash(digest(1)), 1
	for small := step; !small.IsIdentity(); small = small.Add(step) {
		if point := fast(t, small); !point.IsIdentity() { // The point of order 2 has no encoding.
			require.False(t, point.InSubgroup(), "multiple %d", count)
		}
		require.False(t, fast(t, small.Add(good)).InSubgroup(), "multiple %d", count)
		count++
	}
	require.Equal(t, 8*3*17, count)

	require.True(t, Point{}.InSubgroup())
	for seed := range 20 {
		point := Map(new(digest(seed))[:])
		require.True(t, point.ClearCofactor().InSubgroup())
		require.False(t, point.InSubgroup())
		require.False(t, point.Mul(scalarOf(big.NewInt(8*3*17))).InSubgroup(), "only the cofactor's large factors are left")
	}
}

func TestDecodingIsStrict(t *testing.T) {
	// Adding q to a coordinate must still fit in its bytes.
	room := new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), fq.Bits), reference.Q)
	point := Generator()
	for point.x.BigInt(new(big.Int)).Cmp(room) >= 0 || point.y.BigInt(new(big.Int)).Cmp(room) >= 0 {
		point = point.Add(Generator())
	}
	plusQ := func(coordinate []byte) []byte {
		return new(big.Int).Add(new(big.Int).SetBytes(coordinate), reference.Q).Bytes()
	}
	x, y, zero := point.Bytes()[:fq.Bytes], point.Bytes()[fq.Bytes:], make([]byte, fq.Bytes)
	minusX := new(fq.Element).Neg(&point.x).Bytes()
	for name, test := range map[string]struct {
		decode  func([]byte) (Point, error)
		encoded []byte
		want    error
	}{
		"whole":                    {Decode, slices.Concat(x, y), nil},
		"identity":                 {Decode, slices.Concat(zero, zero), nil},
		"x + q":                    {Decode, slices.Concat(plusQ(x), y), errNotCanonical},
		"y + q":                    {Decode, slices.Concat(x, plusQ(y)), errNotCanonical},
		"identity as (q, 0)":       {Decode, slices.Concat(plusQ(zero), zero), errNotCanonical},
		"off the curve":            {Decode, slices.Concat(y, x), errNotOnCurve},
		"compressed, not whole":    {Decode, point.Compressed(), errLength},
		"compressed":               {Decompress, point.Compressed(), nil},
		"compressed identity":      {Decompress, slices.Concat(zero, []byte{0}), nil},
		"odd identity":             {Decompress, slices.Concat(zero, []byte{1}), errNotCanonical},
		"parity 2":                 {Decompress, slices.Concat(x, []byte{2}), errNotCanonical},
		"compressed x + q":         {Decompress, slices.Concat(plusQ(x), []byte{0}), errNotCanonical},
		"compressed, on the twist": {Decompress, slices.Concat(minusX[:], []byte{0}), errNotOnCurve},
		"whole, not compressed":    {Decompress, point.Bytes(), errLength},
	} {
		_, err := test.decode(test.encoded)
		require.ErrorIs(t, err, test.want, name)
	}
}

// Half of all x-coordinates decompress, so this reaches the subgroup test too.
func FuzzPoint(f *testing.F) {
	for _, point := range awkwardPoints() {
		f.Add(point.Bytes())
		f.Add(point.Compressed())
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		decode, encode := Decode, Point.Bytes
		if len(encoded) == CompressedSize {
			decode, encode = Decompress, Point.Compressed
		}
		point, err := decode(encoded)
		if err != nil {
			return
		}
		require.Equal(t, encoded, encode(point))
		want := reference.Decode(encoded)
		require.Equal(t, want.Bytes(), point.Bytes())
		require.Equal(t, want.Mul(reference.R).IsIdentity(), point.InSubgroup())
	})
}
