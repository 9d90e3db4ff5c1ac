package succinct

import (
	"bytes"
	"math/big"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

var modes = []por.Mode{por.Plain, por.Private}

func markOf(tb testing.TB, tag []byte) *bls.G1Affine {
	tb.Helper()
	return ref.MustPoint(tb, tag[kzg.RawPointSize:])
}

// replace returns a point of a proof, or a tag, with another point for its first.
func replace(tb testing.TB, encoded []byte, point *bls.G1Affine) []byte {
	tb.Helper()
	if len(encoded) == kzg.PointSize {
		return ref.Compress(point)
	}
	return tagOf(point, markOf(tb, encoded))
}

func TestConformance(t *testing.T) {
	portest.Run(t, portest.Subject{
		Suite: Suite(), Order: fr.Modulus(), ProofPointSize: kzg.PointSize, PublicPoints: 2, LittleEndian: true, Folded: true,
		AddTorsion: func(tb testing.TB, point []byte) []byte {
			tb.Helper()
			return replace(tb, point, ref.Add(ref.MustPoint(tb, point), &ref.Torsion))
		},
		Multiply: func(tb testing.TB, point []byte, k *big.Int) []byte {
			tb.Helper()
			return replace(tb, point, ref.Times(ref.MustPoint(tb, point), k))
		},
	})
}

func TestSizes(t *testing.T) {
	for _, sectors := range []int{1, kzg.MaxSectors} {
		require.Equal(t, 224, Suite().ProofSize(por.Plain, sectors))
		require.Equal(t, 256, Suite().ProofSize(por.Private, sectors))
		require.Equal(t, 288, Suite().PublicKeySize(sectors))
	}
	require.Equal(t, 192, Suite().TagSize())
}

func FuzzDecoders(f *testing.F) { portest.Fuzz(f, Suite()) }

// FuzzChallenge requires that whatever decodes encodes to the same bytes.
func FuzzChallenge(f *testing.F) {
	for _, samples := range []uint32{0, 1, 3} {
		f.Add([]byte(Suite().Challenge(por.FileID{1}, por.DeriveQuery(por.Seed{}, 1<<40, samples))))
	}
	for _, samples := range []uint32{0, 1, 5} {
		query, err := por.Locate(por.DeriveQuery(por.Seed{}, 9, samples), []por.Member{{File: por.FileID{1}, Chunks: 4}, {File: por.FileID{2}, Chunks: 5}})
		require.NoError(f, err)
		f.Add([]byte(SetChallenge(query)))
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		decoded, err := decodeChallenge(encoded)
		if err != nil {
			require.ErrorIs(t, err, por.ErrMalformed)
			return
		}
		var point [64]byte
		copy(point[kzg.ScalarSize:], decoded.z.Marshal())
		again := SetChallenge(por.SetQuery{Parts: decoded.parts, Point: point})
		if !bytes.HasPrefix(encoded, setPrefix) {
			require.Len(t, decoded.parts, 1)
			again = Suite().Challenge(decoded.parts[0].File, por.Query{Samples: decoded.parts[0].Samples, Point: point})
		}
		require.Equal(t, por.Challenge(encoded), again)
	})
}
