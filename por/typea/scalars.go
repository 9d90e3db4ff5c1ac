package typea

import (
	"crypto/rand"
	"encoding/binary"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

// wideSize is how many uniform bytes are reduced to one uniform scalar.
const wideSize = 64

// montgomeryFactor is 2^192. An fr.Element whose limbs hold the integer m
// stands for m/2^192, so sectors are loaded without any arithmetic and the
// other side of their product is scaled by this once.
var montgomeryFactor = reduce(append([]byte{1}, make([]byte, 8*fr.Limbs)...))

// reduce returns a big-endian integer modulo r.
func reduce(integer []byte) (scalar fr.Element) {
	scalar.SetBytes(integer)
	return scalar
}

// randomScalars reduces count secret random integers of size bytes each.
func randomScalars(count, size int) []fr.Element {
	random, scalars := make([]byte, count*size), make([]fr.Element, count)
	rand.Read(random)
	for i := range scalars {
		scalars[i] = reduce(random[i*size:][:size])
	}
	return scalars
}

func weightOf(coefficient por.Coefficient) fr.Element {
	var integer []byte
	for i := len(coefficient) - 1; i >= 0; i-- {
		integer = binary.BigEndian.AppendUint64(integer, coefficient[i])
	}
	return reduce(integer)
}

// rawSector returns sector j of a chunk, divided by montgomeryFactor.
func rawSector(data []byte, j int) fr.Element {
	sector := data[j*sectorSize:][:sectorSize]
	return fr.Element{
		binary.BigEndian.Uint64(sector[11:]),
		binary.BigEndian.Uint64(sector[3:]),
		binary.BigEndian.Uint64(sector) >> 40,
	}
}

// innerProduct returns Σ m_j·factors[j] over the sectors m_j of a chunk.
func innerProduct(data []byte, factors []fr.Element) (sum fr.Element) {
	for j := range factors {
		term := rawSector(data, j)
		sum.Add(&sum, term.Mul(&term, &factors[j]))
	}
	sum.Mul(&sum, &montgomeryFactor)
	return sum
}

// accumulate adds weight·m_j to sums[j] for each sector m_j of a chunk.
func accumulate(sums []fr.Element, data []byte, weight fr.Element) {
	weight.Mul(&weight, &montgomeryFactor)
	for j := range sums {
		term := rawSector(data, j)
		sums[j].Add(&sums[j], term.Mul(&term, &weight))
	}
}
