package curve

import (
	"slices"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	h2c "github.com/consensys/gnark-crypto/ecc/bls12-381/hash_to_curve"
)

// The simplified SWU map of RFC 9380 goes to the curve y² = x³ + isoA·x + isoB,
// from which an isogeny leads to BLS12-381.
var (
	isoA, isoB = h2c.G1SSWUIsogenyCurveCoefficients()
	swuZ       = h2c.G1SSWUIsogenyZ()

	minusBOverA = new(fp.Element).Div(new(fp.Element).Neg(&isoB), &isoA)
	bOverZA     = new(fp.Element).Div(&isoB, new(fp.Element).Mul(&swuZ, &isoA))
	rootMinusZ  = new(fp.Element).Sqrt(new(fp.Element).Neg(&swuZ))
)

// Hash is RFC 9380's BLS12381G1_XMD:SHA-256_SSWU_RO_ for each message, without
// its last step. Clearing the cofactor is linear, so a caller that needs only a
// combination of the hashes does it once.
func Hash(messages [][]byte, dst string) []Point {
	fields := make([]fp.Element, 0, 2*len(messages))
	for _, message := range messages {
		pair, err := fp.Hash(message, []byte(dst), 2)
		if err != nil {
			panic(err) // Only a dst of over 255 bytes fails.
		}
		fields = append(fields, pair...)
	}
	return mapPairs(fields)
}

// mapPairs maps each pair of field elements to the sum of its two points. It
// adds them before the isogeny, which is a homomorphism.
func mapPairs(fields []fp.Element) []Point {
	halves := mapToIsogenous(fields)
	points := make([]Point, len(halves)/2)
	d := adder{a: isoA, queue: make([]addition, 0, len(points))}
	for i := range points {
		points[i] = halves[2*i]
		d.add(&points[i], &halves[2*i+1])
	}
	d.flush()
	applyIsogeny(points)
	return points
}

// mapToIsogenous is the simplified SWU map, at one exponentiation for each element.
func mapToIsogenous(fields []fp.Element) []Point {
	ratios, denominators := make([]fp.Element, len(fields)), make([]fp.Element, len(fields))
	for i := range fields {
		ratio := &ratios[i] // Zu², which is x₂/x₁
		ratio.Square(&fields[i]).Mul(ratio, &swuZ)
		denominators[i].Square(ratio).Add(&denominators[i], ratio)
	}
	points := make([]Point, len(fields))
	one := fp.One()
	for i, inverse := range fp.BatchInvert(denominators) {
		u, x, y := &fields[i], &points[i].X, &points[i].Y
		if inverse.IsZero() {
			x.Set(bOverZA)
		} else {
			x.Add(&one, &inverse).Mul(x, minusBOverA)
		}
		var gx, square fp.Element
		gx.Square(x).Add(&gx, &isoA).Mul(&gx, x).Add(&gx, &isoB)
		if y.ExpBySqrtPp1o4(gx); !square.Square(y).Equal(&gx) {
			// Then y² = −g(x₁), and g(x₂) = (Zu²)³ · g(x₁) = (Zu² · u · √−Z · y)².
			x.Mul(x, &ratios[i])
			y.Mul(y, &ratios[i]).Mul(y, u).Mul(y, rootMinusZ)
		}
		if h2c.G1Sgn0(u) != h2c.G1Sgn0(y) {
			y.Neg(y)
		}
	}
	return points
}

// applyIsogeny moves points to BLS12-381 in place. A point of the kernel has
// zero denominators, whose inverses count as zero, so it becomes the identity.
func applyIsogeny(points []Point) {
	maps := h2c.G1IsogenyMap()
	xNumerator, xDenominator, yNumerator, yDenominator := maps[0], maps[1], maps[2], maps[3]
	denominators := make([]fp.Element, 2*len(points))
	for i := range points {
		if points[i].IsInfinity() {
			continue
		}
		x, y := points[i].X, &points[i].Y
		denominators[2*i] = horner(xDenominator, &x, fp.One())
		denominators[2*i+1] = horner(yDenominator, &x, fp.One())
		points[i].X = horner(xNumerator, &x, fp.Element{})
		factor := horner(yNumerator, &x, fp.Element{})
		y.Mul(y, &factor)
	}
	inverses := fp.BatchInvert(denominators)
	for i := range points {
		points[i].X.Mul(&points[i].X, &inverses[2*i])
		points[i].Y.Mul(&points[i].Y, &inverses[2*i+1])
	}
}

// horner evaluates at x the polynomial with the given coefficients, lowest
// first, and one more leading coefficient.
func horner(coefficients []fp.Element, x *fp.Element, leading fp.Element) fp.Element {
	value := leading
	for i := range slices.Backward(coefficients) {
		value.Mul(&value, x).Add(&value, &coefficients[i])
	}
	return value
}
