package curve

import "github.com/cumulusnet/cumulus/por/typea/internal/fq"

// InSubgroup reports whether r·p is the identity. The test is exact, not
// probabilistic, and costs 159 doublings of the x-coordinate alone.
//
// Semaev's polynomial vanishes on the x-coordinates of p, 2^107·p and 2^159·p
// exactly when the order of p divides one of the numbers 2^159 ± 2^107 ± 1. One
// of them is r. The other three share only 3, 17 and 1 with the curve's order,
// and the points of order 3 and 17 have 16·p = ±p, which no point of order r has.
func (p Point) InSubgroup() bool {
	if p.IsIdentity() {
		return true
	}
	start := abscissa{p.x, one}
	sixteen := start.doubled(4)
	if *new(fq.Element).Mul(&p.x, &sixteen.z) == sixteen.x {
		return false
	}
	middle := sixteen.doubled(orderMiddleBit - 4)
	return collinear(&start, &middle, new(middle.doubled(orderHighBit-orderMiddleBit)))
}

// abscissa is the x-coordinate x/z of a point and of its negative.
type abscissa struct{ x, z fq.Element }

// doubled multiplies by 2^times. It never yields 0/0.
func (a abscissa) doubled(times int) abscissa {
	var plus, minus, sum fq.Element
	for range times {
		plus.Add(&a.x, &a.z).Square(&plus)
		minus.Sub(&a.x, &a.z).Square(&minus)
		a.x.Mul(&plus, &minus).Double(&a.x)
		a.z.Sub(&plus, &minus).Mul(&a.z, sum.Add(&plus, &minus))
	}
	return a
}

// collinear reports whether ±a ± b ± c is the identity for some choice of signs:
// whether (a − b)²c² − 2(ab + 1)(a + b)c + (ab − 1)² = 0, with denominators cleared.
func collinear(a, b, c *abscissa) bool {
	var xx, zz, xz, zx, first, second, third, sum fq.Element
	xx.Mul(&a.x, &b.x)
	zz.Mul(&a.z, &b.z)
	xz.Mul(&a.x, &b.z)
	zx.Mul(&a.z, &b.x)
	first.Sub(&xz, &zx).Mul(&first, &c.x).Square(&first)
	second.Add(&xx, &zz).Mul(&second, sum.Add(&xz, &zx)).Mul(&second, &c.x).Mul(&second, &c.z).Double(&second)
	third.Sub(&xx, &zz).Mul(&third, &c.z).Square(&third)
	return *sum.Add(&first, &third) == second
}
