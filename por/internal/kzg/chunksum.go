package kzg

import (
	"math/bits"
	"sync"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
)

// chunkSum is the polynomial F = Σ weight · chunk. Its coefficients are summed
// as integers and reduced only when read. It is safe for concurrent use: each
// block of sectors has its own lock, so callers follow each other through it.
type chunkSum []sumBlock

type sumBlock struct {
	mu sync.Mutex
	// low sums by the first 128 bits of each weight, and high by the rest. Only
	// an aggregate has such weights, so high starts as nil.
	low, high []wide
}

// wide holds a sum of 2^72 products of a sector and 128 bits.
type wide [7]uint64

func newChunkSum(sectors int) chunkSum {
	sum := make(chunkSum, (sectors+blockSectors-1)/blockSectors)
	for i := range sum {
		sum[i].low = make([]wide, min(blockSectors, sectors-i*blockSectors))
	}
	return sum
}

func (s chunkSum) add(data []byte, weight por.Coefficient) {
	for i := range s {
		block, part := &s[i], data[i*blockSectors*SectorSize:]
		block.mu.Lock()
		multiplyAdd(block.low, part, weight[0], weight[1])
		if weight[2] != 0 {
			if block.high == nil {
				block.high = make([]wide, len(block.low))
			}
			multiplyAdd(block.high, part, weight[2], 0)
		}
		block.mu.Unlock()
	}
}

func (s chunkSum) coefficients() fr.Vector {
	f := make(fr.Vector, 0, len(s)*blockSectors)
	for i := range s {
		block := &s[i]
		block.mu.Lock()
		for j := range block.low {
			coefficient := block.low[j].reduce()
			if block.high != nil {
				high := block.high[j].reduce()
				coefficient.Add(&coefficient, high.Mul(&high, &twoTo128))
			}
			f = append(f, *coefficient.Mul(&coefficient, &radix))
		}
		block.mu.Unlock()
	}
	return f
}

var (
	twoTo128 = Reduce(append([]byte{1}, make([]byte, 16)...))
	twoTo192 = Reduce(append([]byte{1}, make([]byte, 24)...))
)

// reduce returns the integer over radix, from pieces that are below the group order.
func (w *wide) reduce() fr.Element {
	value := fr.Element{w[6]}
	value.Mul(&value, &twoTo192).Add(&value, &fr.Element{w[3], w[4], w[5]})
	return *value.Mul(&value, &twoTo192).Add(&value, &fr.Element{w[0], w[1], w[2]})
}

// multiplyAddGeneric adds sector j times w0 + w1·2^64 to each sums[j].
func multiplyAddGeneric(sums []wide, data []byte, w0, w1 uint64) {
	for j := range sums {
		m0, m1, m2, m3 := sectorLimbs(data, j)
		var p0, p1, p2, p3, p4, p5, c uint64

		h0, p0 := bits.Mul64(m0, w0)
		h1, l1 := bits.Mul64(m1, w0)
		h2, l2 := bits.Mul64(m2, w0)
		h3, l3 := bits.Mul64(m3, w0)
		p1, c = bits.Add64(h0, l1, 0)
		p2, c = bits.Add64(h1, l2, c)
		p3, c = bits.Add64(h2, l3, c)
		p4, _ = bits.Add64(h3, 0, c)

		h0, l0 := bits.Mul64(m0, w1)
		h1, l1 = bits.Mul64(m1, w1)
		h2, l2 = bits.Mul64(m2, w1)
		h3, l3 = bits.Mul64(m3, w1)
		p1, c = bits.Add64(p1, l0, 0)
		p2, c = bits.Add64(p2, l1, c)
		p3, c = bits.Add64(p3, l2, c)
		p4, c = bits.Add64(p4, l3, c)
		p5, _ = bits.Add64(h3, 0, c)
		p2, c = bits.Add64(p2, h0, 0)
		p3, c = bits.Add64(p3, h1, c)
		p4, c = bits.Add64(p4, h2, c)
		p5, _ = bits.Add64(p5, 0, c)

		sum := &sums[j]
		sum[0], c = bits.Add64(sum[0], p0, 0)
		sum[1], c = bits.Add64(sum[1], p1, c)
		sum[2], c = bits.Add64(sum[2], p2, c)
		sum[3], c = bits.Add64(sum[3], p3, c)
		sum[4], c = bits.Add64(sum[4], p4, c)
		sum[5], c = bits.Add64(sum[5], p5, c)
		sum[6], _ = bits.Add64(sum[6], 0, c)
	}
}
