package curve

import (
	"slices"

	"github.com/cumulusnet/cumulus/por/typea/internal/fq"
)

// GT is a value of the pairing: an element of F_q[i], where i² = −1.
type GT struct{ re, im fq.Element }

// IsOne reports whether z is the identity.
func (z GT) IsOne() bool { return z == GT{re: one} }

// Bytes returns the real part, then the imaginary part, big-endian.
func (z GT) Bytes() []byte {
	re, im := z.re.Bytes(), z.im.Bytes()
	return slices.Concat(re[:], im[:])
}

func (z *GT) mul(other *GT) {
	var reals, imaginaries, sum fq.Element
	reals.Mul(&z.re, &other.re)
	imaginaries.Mul(&z.im, &other.im)
	sum.Add(&other.re, &other.im)
	z.im.Add(&z.re, &z.im).Mul(&z.im, &sum).Sub(&z.im, &reals).Sub(&z.im, &imaginaries)
	z.re.Sub(&reals, &imaginaries)
}

func (z *GT) square() {
	var sum, difference fq.Element
	sum.Add(&z.re, &z.im)
	difference.Sub(&z.re, &z.im)
	z.im.Mul(&z.re, &z.im).Double(&z.im)
	z.re.Mul(&sum, &difference)
}

// reduced returns z^((q² − 1)/r), which is (z^(q − 1))^cofactor.
func (z GT) reduced() GT {
	// z^q is the conjugate of z, so z^(q − 1) is its square over the norm.
	var norm, square fq.Element
	norm.Square(&z.re).Add(&norm, square.Square(&z.im)).Inverse(&norm)
	z.im.Neg(&z.im)
	z.square()
	z.re.Mul(&z.re, &norm)
	z.im.Mul(&z.im, &norm)

	power := z
	for bit := cofactor.BitLen() - 2; bit >= 0; bit-- {
		power.square()
		if cofactor.Bit(bit) == 1 {
			power.mul(&z)
		}
	}
	return power
}
