package curve

import "github.com/cumulusnet/cumulus/por/typea/internal/fq"

// rootTwo scales the curve's Edwards form so that its coefficients are ±1.
var rootTwo = *new(fq.Element).Sqrt(new(fq.NewElement(2)))

// edwards is a point (x/z, y/z) of x² + y² = 1 − x²y², with t = xy/z. That
// curve is isomorphic to ours by (u, v) ↦ (√2·u/v, (u − 1)/(u + 1)). All sums
// are computed on it because −1 is not a square, which makes its addition law
// complete: no choice of points, however hostile, is a special case, and z is
// never zero. The formulas are those of Hisil, Wong, Carter and Dawson (2008).
type edwards struct{ x, y, z, t fq.Element }

var neutral = edwards{y: one, z: one}

func (p Point) edwards() (e edwards) {
	if p.IsIdentity() {
		return neutral
	}
	var scaled, plus, minus fq.Element
	scaled.Mul(&p.x, &rootTwo)
	plus.Add(&p.x, &one)
	minus.Sub(&p.x, &one)
	e.setProducts(&scaled, &p.y, &minus, &plus)
	return e
}

func (e *edwards) affine() (p Point) {
	// Both points with x = 0 come out as the zero Point, since 1/0 is taken as 0.
	var scale, sum fq.Element
	scale.Sub(&e.z, &e.y).Mul(&scale, &e.x).Inverse(&scale).Mul(&scale, sum.Add(&e.z, &e.y))
	p.x.Mul(&scale, &e.x)
	p.y.Mul(&scale, &e.z).Mul(&p.y, &rootTwo)
	return p
}

// setProducts sets e to the point (xTop/xBottom, yTop/yBottom).
func (e *edwards) setProducts(xTop, xBottom, yTop, yBottom *fq.Element) {
	e.x.Mul(xTop, yBottom)
	e.y.Mul(yTop, xBottom)
	e.z.Mul(xBottom, yBottom)
	e.t.Mul(xTop, yTop)
}

// add adds other to e. It is faster if other is normalized.
func (e *edwards) add(other *edwards) {
	var xx, yy, tt, cross, sum, xBottom, yTop, yBottom fq.Element
	xx.Mul(&e.x, &other.x)
	yy.Mul(&e.y, &other.y)
	tt.Mul(&e.t, &other.t)
	zz := e.z
	if !other.z.IsOne() {
		zz.Mul(&zz, &other.z)
	}
	cross.Add(&e.x, &e.y).Mul(&cross, sum.Add(&other.x, &other.y)).Sub(&cross, &xx).Sub(&cross, &yy)
	e.setProducts(&cross, xBottom.Sub(&zz, &tt), yTop.Sub(&yy, &xx), yBottom.Add(&zz, &tt))
}

// addSigned adds other to e, or subtracts it if sign is negative.
func (e *edwards) addSigned(other *edwards, sign int) {
	term := *other
	if sign < 0 {
		term.x.Neg(&term.x)
		term.t.Neg(&term.t)
	}
	if e.x.IsZero() && e.y == e.z {
		*e = term // This only saves time.
		return
	}
	e.add(&term)
}

// double multiplies e by 2^times.
func (e *edwards) double(times int) {
	var xx, yy, xTop, xBottom, yTop, yBottom fq.Element
	for left := times; left > 0; left-- {
		xx.Square(&e.x)
		yy.Square(&e.y)
		xBottom.Add(&xx, &yy)
		xTop.Add(&e.x, &e.y).Square(&xTop).Sub(&xTop, &xBottom)
		yTop.Sub(&yy, &xx)
		yBottom.Square(&e.z).Double(&yBottom).Sub(&yBottom, &xBottom)
		e.x.Mul(&xTop, &yBottom)
		e.y.Mul(&yTop, &xBottom)
		e.z.Mul(&xBottom, &yBottom)
		if left == 1 { // Only an addition reads t.
			e.t.Mul(&xTop, &yTop)
		}
	}
}

// normalize scales each point to z = 1, with one inversion for them all.
func normalize(points []edwards) {
	before := make([]fq.Element, len(points))
	product := one
	for i := range points {
		before[i] = product
		product.Mul(&product, &points[i].z)
	}
	product.Inverse(&product)
	for i := len(points) - 1; i >= 0; i-- {
		e, inverse := &points[i], &before[i]
		inverse.Mul(inverse, &product)
		product.Mul(&product, &e.z)
		e.x.Mul(&e.x, inverse)
		e.y.Mul(&e.y, inverse)
		e.t.Mul(&e.t, inverse)
		e.z = one
	}
}
