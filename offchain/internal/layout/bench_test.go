package layout

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
)

const benchSize = 4 * StripeData * 126912

func BenchmarkEncodeAndStream(b *testing.B) {
	data := counting(benchSize)
	b.SetBytes(benchSize)
	for b.Loop() {
		_, encoded := encode(b, bls12381.Suite(), data)
		_, err := encoded.Stream(b.Context(), 0, func([]por.Chunk) error { return nil }, func(uint64) {})
		require.NoError(b, err)
	}
}

func BenchmarkDecode(b *testing.B) {
	file, encoded := encode(b, bls12381.Suite(), counting(benchSize))
	chunks, _ := stream(b, encoded, 0)
	d := decoder(b, file, scratch(b))
	b.SetBytes(benchSize)
	for b.Loop() {
		require.NoError(b, d.Reset())
		require.NoError(b, d.Add(chunks))
		_, err := d.Finish(b.Context(), encoded.SHA256, func(int64) {})
		require.NoError(b, err)
	}
}
