//go:build !purego

package kzg

import (
	"slices"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/consensys/gnark-crypto/utils/cpu"
)

var twoTo64 = Reduce(append([]byte{1}, make([]byte, 8)...))

// evaluate is evaluateVectors. Without AVX-512 that reduces every product, so
// there it sums integers and reduces once. The powers' radix becomes the result's.
func evaluate(data []byte, powers fr.Vector) fr.Element {
	if cpu.SupportAVX512 || !cpu.SupportADX {
		return evaluateVectors(data, powers)
	}
	var sums [fr.Limbs]wide
	for from := 0; from < len(powers); from += blockSectors {
		n := min(blockSectors, len(powers)-from)
		block := data[from*SectorSize:][:n*SectorSize]
		for limb := range sums {
			addProducts(&sums[limb], &block[0], &powers[from][limb], n)
		}
	}
	var value fr.Element
	for _, sum := range slices.Backward(sums[:]) {
		part := sum.reduce()
		value.Mul(&value, &twoTo64).Add(&value, &part)
	}
	return value
}

// addProducts adds n > 0 sectors to the low six limbs of sum, each times a limb
// of its power. The compiler cannot keep this loop in registers.
//
//go:noescape
func addProducts(sum *wide, sectors *byte, limbs *uint64, n int)

// multiplyAdd is multiplyAddGeneric, for at least one sector.
func multiplyAdd(sums []wide, data []byte, w0, w1 uint64) {
	if !cpu.SupportADX {
		multiplyAddGeneric(sums, data, w0, w1)
		return
	}
	addMultiples(&sums[0], &data[:len(sums)*SectorSize][0], w0, w1, len(sums))
}

// addMultiples adds each of n > 0 sectors, times w0 + w1·2^64, to its own sum.
//
//go:noescape
func addMultiples(sums *wide, sectors *byte, w0, w1 uint64, n int)
