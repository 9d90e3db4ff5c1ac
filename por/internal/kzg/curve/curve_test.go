package curve

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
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

func TestCombine(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	one, half := fr.One(), *new(fr.Element).SetBigInt(lambda)
	scalars := []fr.Element{{}, one, half, *new(fr.Element).Sub(&half, &one), *new(fr.Element).Square(&half)}
	for bitLen := 120; bitLen <= 256; bitLen += 8 {
		k := randomScalar(random, bitLen)
		scalars = append(scalars, *new(fr.Element).SetBigInt(k.big()))
	}
	for _, scalar := range scalars {
		scalars = append(scalars, *new(fr.Element).Neg(&scalar))
	}
	pool := append(BaseMultiples(scalars[:8]), *new(Point).Neg(&g1))
	for trial := range 300 {
		points, chosen, integers := make([]Point, trial%4), make([]fr.Element, trial%4), make([]Scalar, trial%4)
		for i := range points {
			points[i], chosen[i] = pool[random.IntN(len(pool))], scalars[random.IntN(len(scalars))]
			integers[i] = chosen[i].Bits()
		}
		require.Equal(t, plainMultiExp(points, integers), Combine(points, chosen), "trial %d", trial)
	}
}

func TestProductFolds(t *testing.T) {
	const batch, batches = 100, 3 * productBatch / 100
	var product Product
	for range batches {
		product.Add(slices.Repeat([]Point{g1}, batch), slices.Repeat([]Scalar{{3}}, batch))
		require.Less(t, len(product.points), productBatch, "memory must not grow with the points")
	}
	require.Equal(t, plainMultiExp([]Point{g1}, []Scalar{{3 * batch * batches}}), product.Value())
}

func TestMembership(t *testing.T) {
	scalars := make([]fr.Element, subsetBatch+50)
	for i := range scalars {
		scalars[i].SetUint64(uint64(i))
	}
	inside := BaseMultiples(scalars)
	for _, size := range []int{2, subsets, subsets + 1, len(inside)} {
		holds := func(edit func(points []Point)) bool {
			points := slices.Clone(inside[:size])
			edit(points)
			var m Membership
			m.Add(points...)
			require.Less(t, len(m.waiting), subsetBatch, "memory must not grow with the points")
			return m.Holds()
		}
		require.True(t, holds(func([]Point) {}))
		require.False(t, holds(func(p []Point) { p[0].Add(&p[0], &torsion) }))
		require.False(t, holds(func(p []Point) { p[size-1].Add(&p[size-1], &torsion) }))
		require.False(t, holds(func(p []Point) { p[0].Add(&p[0], &torsion); p[1].Sub(&p[1], &torsion) }), "faults that cancel")
	}
}

// The bound of 2^−64 needs 64 subsets that are independent and each half of the points.
func TestSubsetsAreFairAndDistinct(t *testing.T) {
	const trials = 128
	var patterns [subsets]big.Int
	for trial := range trials {
		m := Membership{waiting: []Point{g1}}
		m.sort()
		for k, sum := range m.sums {
			require.Contains(t, []Point{{}, g1}, sum)
			if sum == g1 {
				patterns[k].SetBit(&patterns[k], trial, 1)
			}
		}
	}
	distinct := map[string]bool{}
	for k := range patterns {
		distinct[patterns[k].String()] = true
		require.InDelta(t, trials/2, strings.Count(patterns[k].Text(2), "1"), 45, "eight standard deviations")
	}
	require.Len(t, distinct, subsets)
}
