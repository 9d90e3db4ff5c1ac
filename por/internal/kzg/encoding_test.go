package kzg

import (
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
)

// requireCanonical requires that whatever decodes as a point encodes to the same bytes.
func requireCanonical(t *testing.T, encoded []byte) (accepted bool) {
	t.Helper()
	var point bls.G1Affine
	if DecodePoint(&point, encoded) != nil {
		return false
	}
	require.Contains(t, [][]byte{ref.Compress(&point), point.Marshal()}, encoded)
	require.True(t, point.IsInSubGroup())
	return true
}

func TestPointFlags(t *testing.T) {
	identity := new(bls.G1Affine)
	for _, c := range []struct {
		encoded []byte
		allowed []byte
	}{
		{ref.Compress(&g1), []byte{0b100, 0b101}},
		{g1.Marshal(), []byte{0b000}},
		{ref.Compress(identity), []byte{0b110}},
		{identity.Marshal(), []byte{0b010}},
		{slices.Concat(ref.Compress(&g1), ref.Compress(identity)), nil},
	} {
		for flags := range byte(8) {
			c.encoded[0] = c.encoded[0]&0x1f | flags<<5
			require.Equal(t, slices.Contains(c.allowed, flags), requireCanonical(t, c.encoded), "%x", c.encoded)
		}
	}
}

func TestUnreducedCoordinateIsRefused(t *testing.T) {
	for point := &g1; ; point = ref.Add(point, &g1) {
		alias := new(big.Int).Add(point.X.BigInt(new(big.Int)), fp.Modulus())
		if alias.BitLen() > fp.Bits {
			continue
		}
		encoded := alias.FillBytes(make([]byte, PointSize))
		encoded[0] |= ref.Compress(point)[0] & 0xe0
		require.ErrorIs(t, DecodePoint(new(bls.G1Affine), encoded), errNotOnCurve)
		return
	}
}

func FuzzPoint(f *testing.F) {
	for _, point := range []*bls.G1Affine{{}, &g1, &ref.Torsion} {
		f.Add(ref.Compress(point))
		f.Add(point.Marshal())
	}
	f.Fuzz(func(t *testing.T, encoded []byte) { requireCanonical(t, encoded) })
}

func TestBadPublicKeys(t *testing.T) {
	outside := bls.GeneratePointNotInG2(bls.E2{A0: fp.NewElement(3), A1: fp.NewElement(4)})
	for want, point := range map[error]bls.G2Affine{
		errIdentity:      {},
		ErrNotInSubgroup: *new(bls.G2Affine).FromJacobian(&outside),
	} {
		for _, key := range []Key{{v: point, w: g2}, {v: g2, w: point}} {
			_, err := DecodeKey(key.Bytes(), 1, true)
			require.ErrorIs(t, err, por.ErrMalformed)
			require.ErrorIs(t, err, want)
		}
	}
	_, err := DecodeKey(g2.Marshal(), 1, true)
	require.ErrorIs(t, err, errNotOnCurve, "one uncompressed point has the length of a key")
}
