package kzg

import (
	"bytes"
	"crypto/sha3"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

func TestChunkSumCarries(t *testing.T) {
	const sectors, repeats = blockSectors + 3, 1000
	data := bytes.Repeat([]byte{0xff}, sectors*SectorSize)
	weight := por.Coefficient{math.MaxUint64, math.MaxUint64, math.MaxUint64}
	sum := newChunkSum(sectors)
	for range repeats {
		sum.add(data, weight)
	}
	total := new(big.Int).Mul(portest.Weight(weight), big.NewInt(repeats))
	want := Reduce(ref.MulAdd(total, ref.Polynomial(data)[0], new(big.Int)).Bytes())
	require.Len(t, sum.coefficients(), sectors)
	for _, got := range sum.coefficients() {
		require.Equal(t, want, got)
	}
}

func TestEvaluationsEqualHorner(t *testing.T) {
	for _, sectors := range []int{1, blockSectors + 1, MaxSectors} {
		secret, _ := NewSecret(radix, Reduce(sha3.SumSHAKE128([]byte("α"), 64)), sectors)
		powers := secret.powers
		for _, data := range [][]byte{sha3.SumSHAKE128(nil, sectors*SectorSize), bytes.Repeat([]byte{0xff}, sectors*SectorSize)} {
			alpha, want := ToBig(&powers[min(1, sectors-1)]), new(big.Int)
			for _, coefficient := range slices.Backward(ref.Polynomial(data)) {
				want = ref.MulAdd(want, alpha, coefficient)
			}
			require.Equal(t, Reduce(want.Bytes()), evaluate(data, powers))
			require.Equal(t, Reduce(want.Bytes()), evaluateVectors(data, powers))
		}
	}
}

func TestMultiplyAddEqualsGeneric(t *testing.T) {
	const sectors = 40
	random := rand.New(rand.NewPCG(1, 1))
	fast, generic := make([]wide, sectors), make([]wide, sectors)
	for range 2000 {
		data := make([]byte, sectors*SectorSize)
		for i := range data {
			data[i] = []byte{0, 0xff, 0xff, byte(random.Uint32())}[random.IntN(4)]
		}
		words := []uint64{0, 1, math.MaxUint64, random.Uint64()}
		w0, w1 := words[random.IntN(4)], words[random.IntN(4)]
		multiplyAdd(fast, data, w0, w1)
		multiplyAddGeneric(generic, data, w0, w1)
		require.True(t, slices.Equal(generic, fast))
	}
}
