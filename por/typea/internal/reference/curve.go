// Package reference is the Type A group and pairing written from their
// definitions, in math/big. Only tests import it, to check the fast code, with
// which it shares nothing.
package reference

import (
	"math/big"
	"slices"
)

const fieldSize = 64

var (
	// Q is the order of the field.
	Q, _ = new(big.Int).SetString("87807107996633125224377819847540498158068831994142082110286533992664756308802"+
		"22957078625179422662221423155858769582317459277713367317481324925129998224791", 10)
	// R is the order of the group.
	R, _ = new(big.Int).SetString("8000000000000800000000000000000000000001", 16)
	// CurveOrder is the number of points.
	CurveOrder = new(big.Int).Add(Q, one)
	// Cofactor is CurveOrder / R.
	Cofactor = new(big.Int).Div(CurveOrder, R)

	zero, one, three = big.NewInt(0), big.NewInt(1), big.NewInt(3)
)

func mod(a *big.Int) *big.Int    { return a.Mod(a, Q) }
func add(a, b *big.Int) *big.Int { return mod(new(big.Int).Add(a, b)) }
func sub(a, b *big.Int) *big.Int { return mod(new(big.Int).Sub(a, b)) }
func mul(a, b *big.Int) *big.Int { return mod(new(big.Int).Mul(a, b)) }
func div(a, b *big.Int) *big.Int { return mul(a, new(big.Int).ModInverse(b, Q)) }

func encode(a, b *big.Int) []byte {
	return slices.Concat(a.FillBytes(make([]byte, fieldSize)), b.FillBytes(make([]byte, fieldSize)))
}

// Point is a point of y² = x³ + x. The zero value is the identity.
type Point struct{ x, y *big.Int }

// IsIdentity reports whether p is the identity.
func (p Point) IsIdentity() bool { return p.x == nil }

// Bytes returns x ‖ y, or zeros for the identity.
func (p Point) Bytes() []byte {
	if p.IsIdentity() {
		return encode(zero, zero)
	}
	return encode(p.x, p.y)
}

// Compressed returns x ‖ (y mod 2).
func (p Point) Compressed() []byte {
	whole := p.Bytes()
	return append(whole[:fieldSize], whole[len(whole)-1]&1)
}

// Decode reads a valid encoding of either kind.
func Decode(encoded []byte) Point {
	x, rest := new(big.Int).SetBytes(encoded[:fieldSize]), encoded[fieldSize:]
	switch {
	case x.Sign() == 0:
		return Point{}
	case len(rest) == 1:
		return lift(x, uint(rest[0]))
	}
	return Point{x, new(big.Int).SetBytes(rest)}
}

func rightSide(x *big.Int) *big.Int { return add(mul(x, mul(x, x)), x) }

func lift(x *big.Int, parity uint) Point {
	y := new(big.Int).ModSqrt(rightSide(x), Q)
	if y.Bit(0) != parity {
		y = sub(zero, y)
	}
	return Point{x, y}
}

// Map takes a 32-byte digest to the whole curve.
func Map(digest [32]byte) Point {
	x := new(big.Int).SetBytes(slices.Concat(digest[:], []byte{0}, digest[:31]))
	for x.Cmp(Q) > 0 {
		x.Rsh(x, 1)
	}
	for big.Jacobi(rightSide(x), Q) < 0 {
		x = add(mul(x, x), one)
	}
	return lift(x, 1)
}

// Hash takes a digest to the subgroup.
func Hash(digest [32]byte) Point { return Map(digest).Mul(Cofactor) }

// OfOrder returns a point whose order is n, a power of a prime that divides CurveOrder.
func OfOrder(n, prime int64) Point {
	for seed := byte(1); ; seed++ {
		p := Map([32]byte{seed}).Mul(new(big.Int).Div(CurveOrder, big.NewInt(n)))
		if !p.Mul(big.NewInt(n / prime)).IsIdentity() {
			return p
		}
	}
}

// slope is that of the line through p and other, or nil if the line is vertical.
func (p Point) slope(other Point) *big.Int {
	switch {
	case p.x.Cmp(other.x) != 0:
		return div(sub(other.y, p.y), sub(other.x, p.x))
	case add(p.y, other.y).Sign() == 0:
		return nil
	}
	return div(add(mul(three, mul(p.x, p.x)), one), add(p.y, p.y))
}

// Add returns p + other.
func (p Point) Add(other Point) Point {
	if p.IsIdentity() {
		return other
	}
	if other.IsIdentity() {
		return p
	}
	slope := p.slope(other)
	if slope == nil {
		return Point{}
	}
	x := sub(sub(mul(slope, slope), p.x), other.x)
	return Point{x, sub(mul(slope, sub(p.x, x)), p.y)}
}

// Neg returns −p.
func (p Point) Neg() Point {
	if p.IsIdentity() {
		return p
	}
	return Point{p.x, sub(zero, p.y)}
}

// Mul returns k·p for a non-negative k.
func (p Point) Mul(k *big.Int) (product Point) {
	for bit := k.BitLen() - 1; bit >= 0; bit-- {
		product = product.Add(product)
		if k.Bit(bit) == 1 {
			product = product.Add(p)
		}
	}
	return product
}
