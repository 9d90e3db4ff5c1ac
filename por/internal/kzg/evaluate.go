package kzg

import (
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// eachBlock passes a chunk's sectors as limbs, with their powers, a block at a time.
func eachBlock(data []byte, powers fr.Vector, visit func(sectors, powers fr.Vector)) {
	var buffer [blockSectors]fr.Element
	for from := 0; from < len(powers); from += blockSectors {
		block := buffer[:min(blockSectors, len(powers)-from)]
		for j := range block {
			limbs := &block[j]
			limbs[0], limbs[1], limbs[2], limbs[3] = sectorLimbs(data, from+j)
		}
		visit(block, powers[from:from+len(block)])
	}
}

// evaluateVectors returns f(α) for the chunk f, given the powers of α. It
// corrects the radix once, not once for each sector.
func evaluateVectors(data []byte, powers fr.Vector) fr.Element {
	var sum fr.Element
	eachBlock(data, powers, func(sectors, powers fr.Vector) {
		part := sectors.InnerProduct(powers)
		sum.Add(&sum, &part)
	})
	return *sum.Mul(&sum, &radix)
}
