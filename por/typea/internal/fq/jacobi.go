package fq

import "math/bits"

// IsSquare reports whether z is a square, as zero is. It runs the binary Jacobi
// algorithm, which is far cheaper than a square root that fails.
func (z *Element) IsSquare() bool {
	if z.IsZero() {
		return true
	}
	// The Montgomery factor 2^512 is a square, so the raw limbs have z's symbol.
	top, bottom := *z, qElement
	a, n := top[:], bottom[:]
	// Bit 1 of sign says whether the symbol sought is −(a/n) or (a/n).
	var sign uint64
	for {
		for a[0]&1 == 0 {
			shift := min(bits.TrailingZeros64(a[0]), 63)
			shiftRight(a, uint(shift))
			sign ^= uint64(shift<<1) & (n[0] ^ n[0]>>1) // (2/n) = −1 for n = 3, 5 mod 8.
		}
		last := len(a) - 1
		for last > 0 && a[last]|n[last] == 0 {
			a, n, last = a[:last], n[:last], last-1
		}
		for last > 0 && a[last] == n[last] {
			last--
		}
		if a[last] == n[last] {
			return sign&2 == 0 // Both have come down to their common divisor, 1.
		}
		if a[last] < n[last] {
			a, n = n, a
			sign ^= a[0] & n[0] // Reciprocity: the sign flips if both are 3 mod 4.
		}
		var borrow uint64
		for i := range a {
			a[i], borrow = bits.Sub64(a[i], n[i], borrow)
		}
	}
}

// shiftRight divides by 2^shift, for a shift from 1 to 63.
func shiftRight(limbs []uint64, shift uint) {
	last := len(limbs) - 1
	for i := range last {
		limbs[i] = limbs[i]>>(shift&63) | limbs[i+1]<<((64-shift)&63)
	}
	limbs[last] >>= shift & 63
}
