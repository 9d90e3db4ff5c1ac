package bls12381

import (
	"math/big"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

var modes = []por.Mode{por.Plain, por.Private}

// torsion is (0, 2), a point of order 3.
var torsion = bls.G1Affine{Y: fp.NewElement(2)}

func mustPoint(tb testing.TB, encoded []byte) *bls.G1Affine {
	tb.Helper()
	var point bls.G1Affine
	require.NoError(tb, point.Unmarshal(encoded))
	return &point
}

func compress(point *bls.G1Affine) []byte {
	encoded := point.Bytes()
	return encoded[:]
}

func TestConformance(t *testing.T) {
	portest.Run(t, portest.Subject{
		Suite: Suite(), Order: fr.Modulus(), ProofPointSize: pointSize, LittleEndian: true, Folded: true,
		AddTorsion: func(tb testing.TB, point []byte) []byte {
			tb.Helper()
			return compress(new(bls.G1Affine).Add(mustPoint(tb, point), &torsion))
		},
		Multiply: func(tb testing.TB, point []byte, k *big.Int) []byte {
			tb.Helper()
			return compress(new(bls.G1Affine).ScalarMultiplication(mustPoint(tb, point), k))
		},
	})
}

func FuzzDecoders(f *testing.F) { portest.Fuzz(f, Suite()) }
