package kzg

import (
	"encoding/binary"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// radix is 2^256 as a scalar. An fr.Element holds its value times radix, so an
// integer copied straight into the limbs stands for its value over radix.
var radix = Reduce(append([]byte{1}, make([]byte, 32)...))

// blockSectors is how many sectors are worked on at a time, to stay in the first-level cache.
const blockSectors = 256

// sectorLimbs reads sector j of a chunk.
func sectorLimbs(data []byte, j int) (m0, m1, m2, m3 uint64) {
	sector, order := (*[SectorSize]byte)(data[j*SectorSize:]), binary.LittleEndian
	return order.Uint64(sector[0:]), order.Uint64(sector[8:]), order.Uint64(sector[16:]), order.Uint64(sector[23:]) >> 8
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
