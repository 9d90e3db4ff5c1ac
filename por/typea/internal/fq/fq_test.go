package fq

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// samples returns elements whose limbs are random or at the edge of a carry.
func samples() []Element {
	random := rand.New(rand.NewPCG(1, 2))
	all := []Element{{}, One(), *new(Element).Neg(&Element{1})}
	for bit := range Bits {
		var power Element
		power[bit/64] = 1 << (bit % 64)
		all = append(all, power, *new(Element).Neg(&power))
	}
	for len(all) < 5000 {
		var z Element
		for i := range z {
			choices := []uint64{0, 1, math.MaxUint64, 1 << 63, qElement[i], random.Uint64(), random.Uint64()}
			z[i] = choices[random.IntN(len(choices))]
		}
		if z.smallerThanModulus() {
			all = append(all, z, *new(Element).Mul(&z, &rSquare))
		}
	}
	return all
}

func TestArithmeticMatchesBigInt(t *testing.T) {
	all, q := samples(), Modulus()
	for i, x := range all {
		y := all[(7*i+1)%len(all)]
		a, b := x.BigInt(new(big.Int)), y.BigInt(new(big.Int))
		requireEqual := func(operation string, want *big.Int, got *Element) {
			require.Equal(t, new(Element).SetBigInt(want.Mod(want, q)), got, "%s of %x and %x", operation, a, b)
		}
		requireEqual("sum", new(big.Int).Add(a, b), new(Element).Add(&x, &y))
		requireEqual("difference", new(big.Int).Sub(a, b), new(Element).Sub(&x, &y))
		requireEqual("double", new(big.Int).Add(a, a), new(Element).Double(&x))
		requireEqual("product", new(big.Int).Mul(a, b), new(Element).Mul(&x, &y))
		require.Equal(t, big.Jacobi(a, q) >= 0, x.IsSquare(), "%x", a)
		requireEqual("square in place", new(big.Int).Mul(a, a), x.Square(&x))
	}
}

// The curve's code relies on this to do without special cases.
func TestInverseOfZeroIsZero(t *testing.T) {
	require.True(t, new(One()).Inverse(&Element{}).IsZero())
}
