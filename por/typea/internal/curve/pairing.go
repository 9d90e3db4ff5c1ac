package curve

import "github.com/cumulusnet/cumulus/por/typea/internal/fq"

// Pair returns the product of e(p, q) over the pairs {p, q} of points of the
// subgroup. e is the reduced Tate pairing of p and (−x_q, i·y_q); it is symmetric.
func Pair(pairs ...[2]Point) GT {
	var loops []miller
	for _, pair := range pairs {
		if p, q := pair[0], pair[1]; !p.IsIdentity() && !q.IsIdentity() {
			loops = append(loops, miller{p: p, q: q, x: p.x, y: p.y, z: one})
		}
	}
	// The final power removes all factors in F_q. Those include the vertical
	// lines, and so the addition for the last bit of r.
	product := GT{re: one}
	for bit := orderHighBit - 1; bit >= 0; bit-- {
		product.square()
		for i := range loops {
			product.mul(new(loops[i].double()))
			if bit == orderMiddleBit {
				product.mul(new(loops[i].add()))
			}
		}
	}
	return product.reduced()
}

// miller is the state of Miller's loop: the multiple (x/z², y/z³) of p that it
// has reached. Since p has order r, no step meets the identity or adds ±p to p.
type miller struct {
	p, q    Point
	x, y, z fq.Element
}

// double doubles the multiple and returns its tangent's value at the image of q.
func (m *miller) double() (line GT) {
	var zz, slope, twoYY, fourXYY, t fq.Element
	zz.Square(&m.z)
	t.Square(&m.x)
	slope.Square(&zz).Add(&slope, &t).Add(&slope, t.Double(&t)) // 3x² + z⁴, over the new z.
	twoYY.Square(&m.y).Double(&twoYY)
	fourXYY.Mul(&m.x, &twoYY).Double(&fourXYY)
	m.z.Mul(&m.y, &m.z).Double(&m.z)

	line.re.Mul(&m.q.x, &zz).Add(&line.re, &m.x).Mul(&line.re, &slope).Sub(&line.re, &twoYY)
	line.im.Mul(&m.z, &zz).Mul(&line.im, &m.q.y)

	m.x.Square(&slope).Sub(&m.x, t.Double(&fourXYY))
	m.y.Sub(&fourXYY, &m.x).Mul(&m.y, &slope).Sub(&m.y, t.Square(&twoYY).Double(&t))
	return line
}

// add adds p to the multiple and returns their chord's value at the image of q.
func (m *miller) add() (line GT) {
	var zz, run, rise, runCubed, xRunRun, t fq.Element
	zz.Square(&m.z)
	run.Mul(&m.p.x, &zz).Sub(&run, &m.x)
	rise.Mul(&m.p.y, &zz).Mul(&rise, &m.z).Sub(&rise, &m.y)
	t.Square(&run)
	runCubed.Mul(&t, &run)
	xRunRun.Mul(&t, &m.x)
	m.z.Mul(&m.z, &run)

	line.re.Add(&m.q.x, &m.p.x).Mul(&line.re, &rise).Sub(&line.re, t.Mul(&m.p.y, &m.z))
	line.im.Mul(&m.q.y, &m.z)

	m.x.Square(&rise).Sub(&m.x, &runCubed).Sub(&m.x, t.Double(&xRunRun))
	t.Mul(&m.y, &runCubed)
	m.y.Sub(&xRunRun, &m.x).Mul(&m.y, &rise).Sub(&m.y, &t)
	return line
}
