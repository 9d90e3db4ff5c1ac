package bls12381

import (
	"encoding/binary"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// radix is 2^256 as a scalar. An fr.Element holds its value times radix, so a
// sector copied straight into the limbs stands for its value over radix. The
// functions here correct that once for a chunk, not once for a sector.
var radix = reduce(append([]byte{1}, make([]byte, 32)...))

// blockSectors is how many sectors are loaded at a time, to stay in the first-level cache.
const blockSectors = 256

// load fills out with the first sectors of data, each over radix.
func load(out fr.Vector, data []byte) {
	for j := range out {
		sector := (*[sectorSize]byte)(data[j*sectorSize:])
		limbs := &out[j]
		limbs[0] = binary.LittleEndian.Uint64(sector[0:])
		limbs[1] = binary.LittleEndian.Uint64(sector[8:])
		limbs[2] = binary.LittleEndian.Uint64(sector[16:])
		limbs[3] = binary.LittleEndian.Uint64(sector[23:]) >> 8
	}
}

// evaluate returns f(α) for the chunk f, given the powers of α.
func evaluate(data []byte, powers fr.Vector) fr.Element {
	var sum fr.Element
	buffer := make(fr.Vector, blockSectors)
	for from := 0; from < len(powers); from += blockSectors {
		block := buffer[:min(blockSectors, len(powers)-from)]
		load(block, data[from*sectorSize:])
		part := block.InnerProduct(powers[from : from+len(block)])
		sum.Add(&sum, &part)
	}
	return *sum.Mul(&sum, &radix)
}

// accumulate adds weight times the chunk to the polynomial sum.
func accumulate(sum fr.Vector, data []byte, weight fr.Element) {
	weight.Mul(&weight, &radix)
	buffer := make(fr.Vector, blockSectors)
	for from := 0; from < len(sum); from += blockSectors {
		block := buffer[:min(blockSectors, len(sum)-from)]
		load(block, data[from*sectorSize:])
		block.ScalarMul(block, &weight)
		part := sum[from : from+len(block)]
		part.Add(part, block)
	}
}

// divide returns f(z) and the coefficients of (f(X) − f(z))/(X − z).
func divide(f fr.Vector, z *fr.Element) (value fr.Element, quotient fr.Vector) {
	quotient = make(fr.Vector, len(f)-1)
	value = f[len(f)-1]
	for j := len(f) - 2; j >= 0; j-- {
		quotient[j] = value
		value.Mul(&value, z).Add(&value, &f[j])
	}
	return value, quotient
}
