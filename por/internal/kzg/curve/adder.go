// Package curve is arithmetic on many points of BLS12-381's G1 at once, on top
// of gnark-crypto's field. Working in batches lets points stay affine, with one
// field inversion shared by hundreds of additions.
//
// Every function is exact for all points of the curve, including the identity,
// equal and opposite points, and points outside the subgroup. None is constant-time.
package curve

import (
	"math/bits"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// Point is an affine point. The zero value is the identity.
type Point = bls.G1Affine

// queueLimit is the most additions that share an inversion. It keeps them in
// cache, and makes the inversion a small part of their cost.
const queueLimit = 1024

// adder queues additions on the curve y² = x³ + ax + b, which must have odd
// order. Between two flushes, a point that is written may take part in no other addition.
type adder struct {
	a     fp.Element
	queue []addition
}

// addition is to += from, along a line of slope rise/run.
type addition struct {
	to, from  *Point
	rise, run fp.Element
}

func (d *adder) add(to, from *Point) {
	switch {
	case from.IsInfinity():
		return
	case to.IsInfinity():
		*to = *from
		return
	}
	sameX := to.X.Equal(&from.X)
	if sameX && !to.Y.Equal(&from.Y) {
		*to = Point{}
		return
	}
	d.queue = append(d.queue, addition{to: to, from: from})
	if next := &d.queue[len(d.queue)-1]; sameX {
		fp.MulBy3(next.rise.Square(&to.X))
		next.rise.Add(&next.rise, &d.a)
		next.run.Double(&to.Y)
	} else {
		subtract(&next.rise, &from.Y, &to.Y)
		subtract(&next.run, &from.X, &to.X)
	}
	if len(d.queue) == queueLimit {
		d.flush()
	}
}

// flush does the queued additions, with Montgomery's trick for the slopes.
func (d *adder) flush() {
	if len(d.queue) == 0 {
		return
	}
	product := fp.One()
	for i := range d.queue {
		next := &d.queue[i]
		next.rise.Mul(&next.rise, &product)
		product.Mul(&product, &next.run)
	}
	inverse := product.Inverse(&product)
	for i := len(d.queue) - 1; i >= 0; i-- {
		next := &d.queue[i]
		next.rise.Mul(&next.rise, inverse)
		inverse.Mul(inverse, &next.run)
	}
	for i := range d.queue {
		to, from, slope := d.queue[i].to, d.queue[i].from, &d.queue[i].rise
		var x, y fp.Element
		subtract(&x, x.Square(slope), &to.X)
		subtract(&x, &x, &from.X)
		subtract(&y, &to.X, &x)
		subtract(&to.Y, y.Mul(&y, slope), &to.Y)
		to.X = x
	}
	d.queue = d.queue[:0]
}

// sumRuns adds up each run points[bounds[i]:bounds[i+1]] into its first point.
func (d *adder) sumRuns(points []Point, bounds []int) {
	for stride, more := 1, true; more; stride *= 2 {
		more = false
		for run, end := range bounds[1:] {
			for i := bounds[run]; i+stride < end; i += 2 * stride {
				d.add(&points[i], &points[i+stride])
				more = true
			}
		}
		d.flush()
	}
}

// corrections are what a difference needs added without and with a borrow: 0 and the modulus.
var corrections = [2]fp.Element{1: {
	0xb9feffffffffaaab, 0x1eabfffeb153ffff, 0x6730d2a0f6b0f624,
	0x64774b84f38512bf, 0x4b1ba7b6434bacd7, 0x1a0111ea397fe69a,
}}

// subtract is z.Sub(x, y) without its branch, which is mispredicted half the time.
func subtract(z, x, y *fp.Element) {
	d0, borrow := bits.Sub64(x[0], y[0], 0)
	d1, borrow := bits.Sub64(x[1], y[1], borrow)
	d2, borrow := bits.Sub64(x[2], y[2], borrow)
	d3, borrow := bits.Sub64(x[3], y[3], borrow)
	d4, borrow := bits.Sub64(x[4], y[4], borrow)
	d5, borrow := bits.Sub64(x[5], y[5], borrow)
	correction := &corrections[borrow&1]
	d0, carry := bits.Add64(d0, correction[0], 0)
	d1, carry = bits.Add64(d1, correction[1], carry)
	d2, carry = bits.Add64(d2, correction[2], carry)
	d3, carry = bits.Add64(d3, correction[3], carry)
	d4, carry = bits.Add64(d4, correction[4], carry)
	d5, _ = bits.Add64(d5, correction[5], carry)
	z[0], z[1], z[2], z[3], z[4], z[5] = d0, d1, d2, d3, d4, d5
}
