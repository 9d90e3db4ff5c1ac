// Package ref is the part of docs/proofs.md that the BLS12-381 suites share,
// written out for their tests with math/big and gnark-crypto's single
// operations. It shares no code with the suites and takes no shortcut.
package ref

import (
	"encoding/hex"
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/stretchr/testify/require"
)

var (
	_, _, g1, g2 = bls.Generators()
	// G1 generates the first group.
	G1 = g1
	// G2 generates the second.
	G2 = g2
	// Torsion is (0, 2), a point of order 3.
	Torsion = bls.G1Affine{Y: fp.NewElement(2)}
)

// Mod reduces by the group order.
func Mod(k *big.Int) *big.Int { return new(big.Int).Mod(k, fr.Modulus()) }

// ScalarFrom reads and reduces a big-endian integer.
func ScalarFrom(b []byte) *big.Int { return Mod(new(big.Int).SetBytes(b)) }

// ScalarBytes encodes a scalar.
func ScalarBytes(k *big.Int) []byte { return Mod(k).FillBytes(make([]byte, 32)) }

// Neg returns −k.
func Neg(k *big.Int) *big.Int { return Mod(new(big.Int).Neg(k)) }

// MulAdd returns a·b + c.
func MulAdd(a, b, c *big.Int) *big.Int { return Mod(new(big.Int).Add(new(big.Int).Mul(a, b), c)) }

// Over returns a/(b − c).
func Over(a, b, c *big.Int) *big.Int {
	return MulAdd(a, new(big.Int).ModInverse(Mod(new(big.Int).Sub(b, c)), fr.Modulus()), new(big.Int))
}

// Add returns p + q.
func Add(p, q *bls.G1Affine) *bls.G1Affine { return new(bls.G1Affine).Add(p, q) }

// Sub returns p − q.
func Sub(p, q *bls.G1Affine) *bls.G1Affine { return new(bls.G1Affine).Sub(p, q) }

// Times returns k·p.
func Times(p *bls.G1Affine, k *big.Int) *bls.G1Affine {
	return new(bls.G1Affine).ScalarMultiplication(p, k)
}

// MustPoint decodes the point of G1, compressed or raw, with which encoded starts.
func MustPoint(tb testing.TB, encoded []byte) *bls.G1Affine {
	tb.Helper()
	var point bls.G1Affine
	require.NoError(tb, point.Unmarshal(encoded))
	return &point
}

// Compress encodes a point in 48 bytes.
func Compress(point *bls.G1Affine) []byte {
	encoded := point.Bytes()
	return encoded[:]
}

// Pair returns e(p, q).
func Pair(p *bls.G1Affine, q bls.G2Affine) *bls.GT {
	value, err := bls.Pair([]bls.G1Affine{*p}, []bls.G2Affine{q})
	if err != nil {
		panic(err) // Only lists of unequal length fail.
	}
	return &value
}

// GTBytes lists the coordinates of a GT element from the highest to the lowest.
func GTBytes(e *bls.GT) (encoded []byte) {
	for _, c := range []bls.E2{e.C1.B2, e.C1.B1, e.C1.B0, e.C0.B2, e.C0.B1, e.C0.B0} {
		encoded = slices.Concat(encoded, c.A1.Marshal(), c.A0.Marshal())
	}
	return encoded
}

// Hex is bytes in a file of vectors.
type Hex []byte

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// Require requires that each value equals h.
func (h Hex) Require(tb testing.TB, what string, values ...[]byte) {
	tb.Helper()
	for _, value := range values {
		require.Equal(tb, hex.EncodeToString(h), hex.EncodeToString(value), what)
	}
}
