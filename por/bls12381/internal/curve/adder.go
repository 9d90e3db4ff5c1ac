// Package curve is arithmetic on many points of BLS12-381's G1 at once, on top
// of gnark-crypto's field. Working in batches lets points stay affine, with one
// field inversion shared by hundreds of additions.
//
// Every function is exact for all points of the curve, including the identity,
// equal and opposite points, and points outside the subgroup. None is constant-time.
package curve

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// Point is an affine point. The zero value is the identity.
type Point = bls.G1Affine

// queueLimit is the most additions that share an inversion. It keeps them in
// cache, and makes the inversion under a twentieth of their cost.
const queueLimit = 512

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
		next.rise.Sub(&from.Y, &to.Y)
		next.run.Sub(&from.X, &to.X)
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
		x.Square(slope).Sub(&x, &to.X).Sub(&x, &from.X)
		y.Sub(&to.X, &x).Mul(&y, slope)
		to.X = x
		to.Y.Sub(&y, &to.Y)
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
