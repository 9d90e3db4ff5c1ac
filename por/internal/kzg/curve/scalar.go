package curve

import (
	"math/bits"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// Scalar is an integer in 64-bit limbs, least significant first.
type Scalar [4]uint64

// digit returns the Booth digit of a window of width bits. It lies in
// [−2^(width−1), 2^(width−1)], and k = Σ digit · 2^(window·width) over the
// first windowCount windows.
func (k *Scalar) digit(window, width int) int {
	// The digit depends on the window and on the bit below it.
	field := k[0] << 1
	if window > 0 {
		limb, shift := (window*width-1)/64, (window*width-1)%64
		field = k[limb] >> shift
		if limb+1 < len(k) {
			field |= k[limb+1] << (64 - shift)
		}
	}
	value := int(field & (2<<width - 1))
	return (value+1)>>1 - value>>width<<width
}

func windowCount(bitLen, width int) int { return bitLen/width + 1 }

// maxBitLen returns the length of the longest scalar.
func maxBitLen(scalars []Scalar) int {
	length := 0
	for i := range scalars {
		for limb, word := range &scalars[i] {
			if word != 0 {
				length = max(length, 64*limb+bits.Len64(word))
			}
		}
	}
	return length
}

// setSigned sets to = ±from, by the sign of digit.
func setSigned(to, from *Point, digit int) {
	*to = *from
	if digit < 0 {
		subtract(&to.Y, new(fp.Element), &from.Y)
	}
}

func abs(digit int) int { return max(digit, -digit) }
