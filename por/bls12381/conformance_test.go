package bls12381

import (
	"math/big"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

var modes = []por.Mode{por.Plain, por.Private}

func TestConformance(t *testing.T) {
	portest.Run(t, portest.Subject{
		Suite: Suite(), Order: fr.Modulus(), ProofPointSize: kzg.PointSize, LittleEndian: true, Folded: true,
		AddTorsion: func(tb testing.TB, point []byte) []byte {
			tb.Helper()
			return ref.Compress(new(bls.G1Affine).Add(ref.MustPoint(tb, point), &ref.Torsion))
		},
		Multiply: func(tb testing.TB, point []byte, k *big.Int) []byte {
			tb.Helper()
			return ref.Compress(new(bls.G1Affine).ScalarMultiplication(ref.MustPoint(tb, point), k))
		},
	})
}

func FuzzDecoders(f *testing.F) { portest.Fuzz(f, Suite()) }
