package typea

import (
	"bytes"
	"crypto/sha3"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

// The largest sectors and weights come often enough to carry into the top limb.
func TestSectorSumsMatchBigInt(t *testing.T) {
	const sectors = 3
	largest := new(big.Int).Sub(reference.R, big.NewInt(1))
	total, want := make(sectorSums, sectors), make([]big.Int, sectors)
	for batch := range byte(200) {
		sums := make(sectorSums, sectors)
		for i := range byte(8) {
			data, weight := bytes.Repeat([]byte{0xff}, sectors*sectorSize), largest
			if i%2 == 0 {
				data = sha3.SumSHAKE128([]byte{batch, i}, len(data))
				weight = new(big.Int).Mod(integer(data), reference.R)
			}
			scalar, inner := reduce(weight.Bytes()), new(big.Int)
			sums.addChunk(data, scalar)
			for j, sector := range integers(data, sectorSize) {
				want[j].Add(&want[j], sector.Mul(sector, weight))
				inner.Add(inner, sector)
			}
			require.Equal(t, reduce(inner.Bytes()), innerProduct(data, []limbs{scalar.Bits(), scalar.Bits(), scalar.Bits()}))
		}
		total.add(sums)
	}
	for j, mu := range total.reduced() {
		require.NotZero(t, total[j][len(total[j])-1])
		require.Equal(t, reduce(want[j].Bytes()), mu)
	}
}
