package reference

import "math/big"

// GT is an element of F_q[i].
type GT struct{ re, im *big.Int }

// Bytes returns the real part, then the imaginary part.
func (z GT) Bytes() []byte { return encode(z.re, z.im) }

// Mul returns z·other.
func (z GT) Mul(other GT) GT {
	return GT{sub(mul(z.re, other.re), mul(z.im, other.im)), add(mul(z.re, other.im), mul(z.im, other.re))}
}

// Exp returns z^k for a non-negative k.
func (z GT) Exp(k *big.Int) GT {
	power := GT{one, zero}
	for bit := k.BitLen() - 1; bit >= 0; bit-- {
		power = power.Mul(power)
		if k.Bit(bit) == 1 {
			power = power.Mul(z)
		}
	}
	return power
}

// Pair returns the reduced Tate pairing of p and (−x_q, i·y_q), by Miller's
// algorithm with all of its lines.
func Pair(p, q Point) GT {
	f := GT{one, zero}
	if p.IsIdentity() || q.IsIdentity() {
		return f
	}
	x, reached := sub(zero, q.x), p
	step := func(term Point) {
		slope, sum := reached.slope(term), reached.Add(term)
		if slope == nil {
			f = f.Mul(GT{sub(x, reached.x), zero})
		} else {
			line := GT{sub(mul(slope, sub(reached.x, x)), reached.y), q.y}
			f = f.Mul(line).Mul(GT{div(one, sub(x, sum.x)), zero})
		}
		reached = sum
	}
	for bit := R.BitLen() - 2; bit >= 0; bit-- {
		f = f.Mul(f)
		step(reached)
		if R.Bit(bit) == 1 {
			step(p)
		}
	}
	return f.Exp(new(big.Int).Mul(sub(zero, one), Cofactor))
}
