package curve

import (
	"math/big"

	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// On G1, the map (x, y) → (ω·x, y) multiplies by λ. Both are cube roots of 1,
// and λ has 128 bits, so dividing by it cuts a scalar into two halves.
var (
	lambda, _ = new(big.Int).SetString("ac45a4010001a40200000000ffffffff", 16)
	omega     = func() (ratio fp.Element) {
		_, _, g1, _ := bls.Generators()
		return *ratio.Div(&new(Point).ScalarMultiplication(&g1, lambda).X, &g1.X)
	}()
)

const (
	// nafWidth makes the digits of Combine odd and below 2^(nafWidth−1).
	nafWidth     = 5
	oddMultiples = 1 << (nafWidth - 2)
	halfBits     = 128
)

// Combine returns Σ scalars[i] · points[i] for a few points of G1, which share
// one chain of 128 doublings. Unlike the rest of the package, it is exact only
// in the subgroup.
func Combine(points []Point, scalars []fr.Element) Point {
	multiples := make([]bls.G1Jac, len(points)*oddMultiples)
	for i := range points {
		row := multiples[i*oddMultiples:][:oddMultiples]
		var twice bls.G1Jac
		twice.Double(row[0].FromAffine(&points[i]))
		for j := 1; j < len(row); j++ {
			row[j].Set(&row[j-1]).AddAssign(&twice)
		}
	}
	table := bls.BatchJacobianToAffineG1(multiples)

	digits := make([][2][halfBits + 1]int8, len(points))
	for i := range digits {
		var low, high big.Int
		high.QuoRem(scalars[i].BigInt(new(big.Int)), lambda, &low)
		ecc.WnafDecomposition(&low, nafWidth, digits[i][0][:])
		ecc.WnafDecomposition(&high, nafWidth, digits[i][1][:])
	}

	var sum bls.G1Jac
	for bit := halfBits; bit >= 0; bit-- {
		sum.DoubleAssign()
		for i := range digits {
			for half := range digits[i] {
				digit := int(digits[i][half][bit])
				if digit == 0 {
					continue
				}
				var term Point
				setSigned(&term, &table[i*oddMultiples+abs(digit)/2], digit)
				if half == 1 {
					term.X.Mul(&term.X, &omega)
				}
				sum.AddMixed(&term)
			}
		}
	}
	return *new(Point).FromJacobian(&sum)
}
