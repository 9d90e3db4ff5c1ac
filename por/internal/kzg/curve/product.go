package curve

// productBatch is how many points wait for one MultiExp, whose cost for each
// point falls with their number.
const productBatch = 1024

// Product is a MultiExp over any number of points, in constant memory. The zero
// value is empty. It is not safe for concurrent use.
type Product struct {
	points  []Point
	scalars []Scalar
}

// Add includes scalars[i] · points[i] for each i.
func (p *Product) Add(points []Point, scalars []Scalar) {
	p.points, p.scalars = append(p.points, points...), append(p.scalars, scalars...)
	if len(p.points) >= productBatch {
		p.Value()
	}
}

// Value returns the sum so far.
func (p *Product) Value() Point {
	sum := MultiExp(p.points, p.scalars)
	p.points, p.scalars = append(p.points[:0], sum), append(p.scalars[:0], Scalar{1})
	return sum
}
