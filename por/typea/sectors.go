package typea

import (
	"encoding/binary"
	"math/bits"

	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

// limbs is an integer below 2^160, least significant limb first.
type limbs = [fr.Limbs]uint64

// wideSum adds up products of a sector and a scalar, and is reduced modulo r
// only at the end. It has room for 2^72 of them.
type wideSum [2 * fr.Limbs]uint64

// addProduct adds k times the first sector of data.
func (w *wideSum) addProduct(data []byte, k *limbs) {
	sector := data[:sectorSize]
	p0, p1, p2, p3 := mulRow(binary.BigEndian.Uint64(sector[11:]), k, 0, 0, 0)
	p1, p2, p3, p4 := mulRow(binary.BigEndian.Uint64(sector[3:]), k, p1, p2, p3)
	p2, p3, p4, _ = mulRow(binary.BigEndian.Uint64(sector)>>40, k, p2, p3, p4)
	w.add(p0, p1, p2, p3, p4, 0)
}

// mulRow returns the four limbs of a·k + c.
func mulRow(a uint64, k *limbs, c0, c1, c2 uint64) (r0, r1, r2, r3 uint64) {
	high0, r0 := bits.Mul64(a, k[0])
	high1, r1 := bits.Mul64(a, k[1])
	r3, r2 = bits.Mul64(a, k[2])
	r1, carry := bits.Add64(r1, high0, 0)
	r2, carry = bits.Add64(r2, high1, carry)
	r3, _ = bits.Add64(r3, 0, carry)
	r0, carry = bits.Add64(r0, c0, 0)
	r1, carry = bits.Add64(r1, c1, carry)
	r2, carry = bits.Add64(r2, c2, carry)
	r3, _ = bits.Add64(r3, 0, carry)
	return r0, r1, r2, r3
}

func (w *wideSum) add(a0, a1, a2, a3, a4, a5 uint64) {
	var carry uint64
	w[0], carry = bits.Add64(w[0], a0, 0)
	w[1], carry = bits.Add64(w[1], a1, carry)
	w[2], carry = bits.Add64(w[2], a2, carry)
	w[3], carry = bits.Add64(w[3], a3, carry)
	w[4], carry = bits.Add64(w[4], a4, carry)
	w[5], _ = bits.Add64(w[5], a5, carry)
}

// innerProduct returns Σ m_j·factors[j] over the sectors m_j of a chunk.
func innerProduct(data []byte, factors []limbs) fr.Element {
	var sum wideSum
	for j := range factors {
		sum.addProduct(data[j*sectorSize:], &factors[j])
	}
	return reduceLimbs(sum[:])
}

// sectorSums is a weighted sum of chunks, sector by sector.
type sectorSums []wideSum

func (s sectorSums) addChunk(data []byte, weight fr.Element) {
	k := weight.Bits()
	for j := range s {
		s[j].addProduct(data[j*sectorSize:], &k)
	}
}

func (s sectorSums) add(other sectorSums) {
	for j, w := range other {
		s[j].add(w[0], w[1], w[2], w[3], w[4], w[5])
	}
}

// reduced returns μ.
func (s sectorSums) reduced() []fr.Element {
	mu := make([]fr.Element, len(s))
	for j := range s {
		mu[j] = reduceLimbs(s[j][:])
	}
	return mu
}
