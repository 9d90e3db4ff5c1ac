// Package curve is PBC's standard Type A group and pairing: the subgroup of
// order r = 2^159 + 2^107 + 1 of y² = x³ + x over a 512-bit field.
//
// Nothing here is constant-time, and nothing panics on a point that is outside
// the subgroup.
package curve

//go:generate go run -C ../fieldgen .

import (
	"errors"
	"math/big"
	"slices"

	"github.com/cumulusnet/cumulus/por/typea/internal/fq"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

const (
	// PointSize is the length of x ‖ y.
	PointSize = 2 * fq.Bytes
	// CompressedSize is the length of x ‖ (y mod 2).
	CompressedSize = fq.Bytes + 1

	// The group order is 2^orderHighBit + 2^orderMiddleBit + 1.
	orderHighBit, orderMiddleBit = 159, 107
)

var (
	one = fq.One()
	// cofactor is (q + 1)/r. Its small factors are 8, 3 and 17.
	cofactor = new(big.Int).Div(new(big.Int).Add(fq.Modulus(), big.NewInt(1)), fr.Modulus())

	errLength       = errors.New("wrong length for a point")
	errNotCanonical = errors.New("not the canonical encoding of a point")
	errNotOnCurve   = errors.New("not on the curve")
)

// Point is an affine point of the curve. The zero value is the identity. It
// takes the place of (0, 0), which has order 2 and so has no use here: it is
// outside the subgroup, and clearing the cofactor turns it into the identity.
type Point struct{ x, y fq.Element }

// IsIdentity reports whether p is the identity.
func (p Point) IsIdentity() bool { return p == Point{} }

// Neg returns −p.
func (p Point) Neg() Point {
	p.y.Neg(&p.y)
	return p
}

// Bytes returns x ‖ y, big-endian. The identity is all zeros.
func (p Point) Bytes() []byte {
	x, y := p.x.Bytes(), p.y.Bytes()
	return slices.Concat(x[:], y[:])
}

// Compressed returns x ‖ (y mod 2). The identity is all zeros.
func (p Point) Compressed() []byte {
	x := p.x.Bytes()
	return append(x[:], parity(&p.y))
}

// Decode is the strict inverse of Bytes. It does not check the subgroup.
func Decode(encoded []byte) (Point, error) {
	if len(encoded) != PointSize {
		return Point{}, errLength
	}
	var p Point
	if p.x.SetBytesCanonical(encoded[:fq.Bytes]) != nil || p.y.SetBytesCanonical(encoded[fq.Bytes:]) != nil {
		return Point{}, errNotCanonical
	}
	var square fq.Element
	if *square.Square(&p.y) != rightSide(&p.x) {
		return Point{}, errNotOnCurve
	}
	return p, nil
}

// Decompress is the strict inverse of Compressed. It does not check the subgroup.
func Decompress(encoded []byte) (Point, error) {
	if len(encoded) != CompressedSize {
		return Point{}, errLength
	}
	var x fq.Element
	if x.SetBytesCanonical(encoded[:fq.Bytes]) != nil {
		return Point{}, errNotCanonical
	}
	p, ok := lift(&x, encoded[fq.Bytes])
	if !ok {
		return Point{}, errNotOnCurve
	}
	if parity(&p.y) != encoded[fq.Bytes] {
		return Point{}, errNotCanonical
	}
	return p, nil
}

// lift returns the point above x, if there is one, whose y has the given parity.
// The only point above 0 has an even y.
func lift(x *fq.Element, yParity byte) (Point, bool) {
	p, square := Point{x: *x}, rightSide(x)
	if p.y.Sqrt(&square) == nil {
		return Point{}, false
	}
	if parity(&p.y) != yParity {
		p = p.Neg()
	}
	return p, true
}

// rightSide returns x³ + x.
func rightSide(x *fq.Element) (sum fq.Element) {
	sum.Square(x).Add(&sum, &one).Mul(&sum, x)
	return sum
}

func parity(y *fq.Element) byte { return byte(y.Bits()[0] & 1) }
