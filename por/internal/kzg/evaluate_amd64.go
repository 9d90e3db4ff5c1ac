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
	eachBlock(data, powers, func(sectors, powers fr.Vector) {
		for limb := range sums {
			addProducts(&sums[limb], &sectors[0], &powers[0][limb], len(sectors))
		}
	})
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
func addProducts(sum *wide, sectors *fr.Element, limbs *uint64, n int)
