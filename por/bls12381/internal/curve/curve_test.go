package curve

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/stretchr/testify/require"
)

var (
	_, _, g1, _ = bls.Generators()
	// torsion has order 3.
	torsion = Point{Y: fp.NewElement(2)}
)

func (k *Scalar) big() *big.Int {
	integer := new(big.Int)
	for _, limb := range slices.Backward(k[:]) {
		integer.Lsh(integer, 64).Or(integer, new(big.Int).SetUint64(limb))
	}
	return integer
}

func randomScalar(random *rand.Rand, bitLen int) Scalar {
	var k Scalar
	for bit := range bitLen {
		k[bit/64] |= random.Uint64() & (1 << (bit % 64))
	}
	return k
}

// plainMultiExp doubles and adds, which is right outside the subgroup too.
func plainMultiExp(points []Point, scalars []Scalar) Point {
	var sum bls.G1Jac
	for bit := 255; bit >= 0; bit-- {
		sum.DoubleAssign()
		for i := range scalars {
			if scalars[i][bit/64]>>(bit%64)&1 == 1 {
				sum.AddMixed(&points[i])
			}
		}
	}
	return *new(Point).FromJacobian(&sum)
}

func TestSubtract(t *testing.T) {
	values := []fp.Element{{}, {1}, {0, 1}, {5: 1}, {math.MaxUint64}, fp.One(), g1.X, g1.Y}
	for _, value := range values {
		values = append(values, *new(fp.Element).Neg(&value))
	}
	for _, x := range values {
		for _, y := range values {
			var got fp.Element
			subtract(&got, &x, &y)
			require.Equal(t, *new(fp.Element).Sub(&x, &y), got)
		}
	}
}

func TestDigitsRebuildTheScalar(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	ones := Scalar{math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64}
	scalars := []Scalar{{}, {1}, {1 << 63}, {0, 1}, {3: 1 << 63}, ones}
	for bitLen := range 257 {
		scalars = append(scalars, randomScalar(random, bitLen))
	}
	for width := 2; width <= maxWidth; width++ {
		for _, k := range scalars {
			sum := new(big.Int)
			for window := windowCount(maxBitLen([]Scalar{k}), width) - 1; window >= 0; window-- {
				digit := k.digit(window, width)
				require.LessOrEqual(t, abs(digit), 1<<(width-1))
				sum.Lsh(sum, uint(width)).Add(sum, big.NewInt(int64(digit)))
			}
			require.Zero(t, sum.Cmp(k.big()), "width %d, scalar %x", width, k)
		}
	}
}

func TestMultiExp(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	distinct := []Point{g1}
	for len(distinct) < 4096 {
		last := &distinct[len(distinct)-1]
		distinct = append(distinct, *new(Point).Add(new(Point).Double(last), &g1))
	}
	for _, size := range []struct{ points, bitLen int }{
		{0, 0}, {3, 0}, {1, 1}, {1, 128}, {2, 256}, {7, 64}, {33, 136}, {150, 255}, {716, 128}, {4096, 40},
	} {
		scalars := make([]Scalar, size.points)
		for i := range scalars {
			scalars[i] = randomScalar(random, size.bitLen)
		}
		require.Equal(t, plainMultiExp(distinct, scalars), MultiExp(distinct, scalars), "%+v", size)
	}
}

// A hostile owner can make buckets meet equal points, opposite points and the identity.
func TestMultiExpOfRelatedPoints(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	pool := []Point{g1, *new(Point).Neg(&g1), {}, *new(Point).Double(&g1), torsion, *new(Point).Add(&g1, &torsion)}
	for trial := range 200 {
		points, scalars := make([]Point, 1+random.IntN(60)), []Scalar{}
		choices := []Scalar{randomScalar(random, 24), randomScalar(random, 24), {}, {1}}
		for i := range points {
			points[i] = pool[random.IntN(1+trial%len(pool))]
			scalars = append(scalars, choices[random.IntN(1+trial/50)])
		}
		require.Equal(t, plainMultiExp(points, scalars), MultiExp(points, scalars), "trial %d", trial)
	}
}

func TestBaseMultiples(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	var scalars []fr.Element
	for bitLen := 0; bitLen <= 256; bitLen += 4 {
		k := randomScalar(random, bitLen)
		scalar := new(fr.Element).SetBigInt(k.big())
		scalars = append(scalars, *scalar, *new(fr.Element).Neg(scalar), fr.NewElement(uint64(bitLen)))
	}
	for i, got := range BaseMultiples(scalars) {
		require.Equal(t, *new(Point).ScalarMultiplicationBase(scalars[i].BigInt(new(big.Int))), got, "scalar %d", i)
	}
	require.Empty(t, BaseMultiples(nil))
}
