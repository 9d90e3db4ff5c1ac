package curve

import (
	"math/bits"

	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

const (
	// normalizeBatch is how many points share one field inversion.
	normalizeBatch = 256
	// minWidth and maxWidth bound the bits in a digit.
	minWidth, maxWidth = 2, 12
)

// scalar is an integer below r, least significant limb first.
type scalar = [fr.Limbs]uint64

// MultiExp returns Σ weights[i]·points[i], by Pippenger's bucket method.
func MultiExp(points []Point, weights []fr.Element) Point {
	terms, scalars := make([]edwards, len(points)), make([]scalar, len(points))
	parallel.Batches(len(points), normalizeBatch, func(from, to int) {
		for i := from; i < to; i++ {
			terms[i], scalars[i] = points[i].edwards(), weights[i].Bits()
		}
		normalize(terms[from:to])
	})
	length := longest(scalars)
	width := bestWidth(len(points), length)
	columns := make([]edwards, digitCount(length, width))
	parallel.For(len(columns), func(i int) { columns[i] = columnSum(terms, scalars, i, width) })
	sum := neutral
	for i := len(columns) - 1; i >= 0; i-- {
		sum.double(width)
		sum.add(&columns[i])
	}
	return sum.affine()
}

// columnSum weighs each term by one digit of its scalar.
func columnSum(terms []edwards, scalars []scalar, position, width int) edwards {
	buckets := make([]edwards, 1<<(width-1))
	for i := range buckets {
		buckets[i] = neutral
	}
	for i := range terms {
		if digit := signedDigit(&scalars[i], position, width); digit != 0 {
			buckets[abs(digit)-1].addSigned(&terms[i], digit)
		}
	}
	running, sum := neutral, neutral
	for i := len(buckets) - 1; i >= 0; i-- {
		if buckets[i] != neutral {
			running.addSigned(&buckets[i], 1)
		}
		sum.addSigned(&running, 1)
	}
	return sum
}

// bestWidth returns the digit width that needs the fewest additions. A bucket
// costs two, and saves one because its first term is copied.
func bestWidth(points, length int) int {
	cost := func(width int) int { return digitCount(length, width) * (8*points + 10<<(width-1)) }
	best := minWidth
	for width := minWidth; width <= maxWidth; width++ {
		if cost(width) < cost(best) {
			best = width
		}
	}
	return best
}

func longest(scalars []scalar) (length int) {
	for _, k := range scalars {
		for i, limb := range k {
			if limb != 0 {
				length = max(length, 64*i+bits.Len64(limb))
			}
		}
	}
	return length
}

// digitCount is how many signed digits an integer of the given bit length has.
func digitCount(length, width int) int { return length/width + 1 }

// signedDigit returns d_position of k = Σ d_i·2^(i·width), where |d_i| is at
// most 2^(width − 1). This is Booth's recoding: no digit waits for a carry.
func signedDigit(k *scalar, position, width int) int {
	window := k[0] << 1 // The digit's bits and the one below them.
	if position > 0 {
		limb, shift := (position*width-1)/64, (position*width-1)%64
		window = k[limb] >> shift
		if limb+1 < len(k) {
			window |= k[limb+1] << (64 - shift)
		}
	}
	value := int(window & (2<<width - 1))
	return (value+1)>>1 - (value>>width)<<width
}
