package typea

import (
	"math/big"
	"testing"

	"github.com/cumulusnet/cumulus/por/internal/portest"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

// encodeLike encodes a point at the length of another encoding.
func encodeLike(model []byte, point reference.Point) []byte {
	if len(model) == curve.CompressedSize {
		return point.Compressed()
	}
	return point.Bytes()
}

func TestConformance(t *testing.T) {
	portest.Run(t, portest.Subject{
		Suite: Suite(), Order: reference.R, ProofPointSize: curve.CompressedSize,
		AddTorsion: func(_ testing.TB, point []byte) []byte {
			small := torsion()[int(point[1])%len(torsion())]
			return encodeLike(point, reference.Decode(point).Add(small))
		},
		Multiply: func(_ testing.TB, point []byte, k *big.Int) []byte {
			return encodeLike(point, reference.Decode(point).Mul(k))
		},
	})
}

func FuzzDecoders(f *testing.F) { portest.Fuzz(f, Suite()) }
