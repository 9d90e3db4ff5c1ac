package curve

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha3"
	"fmt"
	"math/big"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

func digest(seed int) [32]byte { return sha256.Sum256(fmt.Append(nil, seed)) }

func fast(tb testing.TB, p reference.Point) Point {
	tb.Helper()
	point, err := Decode(p.Bytes())
	require.NoError(tb, err)
	return point
}

func scalarOf(k *big.Int) fr.Element { return *new(fr.Element).SetBytes(k.Bytes()) }

// randomInteger has at most the given number of bits, and is below r.
func randomInteger(seed, bits int) *big.Int {
	k := new(big.Int).SetBytes(sha3.SumSHAKE128(fmt.Append(nil, seed), 32))
	return k.Mod(k.Rsh(k, uint(256-bits)), reference.R)
}

// edgeScalars are random, or sit where a recoding carries or crosses a limb.
func edgeScalars() []*big.Int {
	one := big.NewInt(1)
	all := []*big.Int{new(big.Int), new(big.Int).Sub(reference.R, one), randomInteger(1, 256), randomInteger(2, 128)}
	for _, bit := range []uint{1, 5, 6, 7, 8, 63, 64, 128, 159} {
		power := new(big.Int).Lsh(one, bit)
		all = append(all, power, new(big.Int).Sub(power, one))
	}
	return append(all, new(big.Int).SetBytes(bytes.Repeat([]byte{0x80}, 19)))
}

// awkwardPoints has the identity, opposite points, and points outside the subgroup.
func awkwardPoints() []reference.Point {
	p, four := reference.Hash(digest(1)), reference.OfOrder(4, 2)
	return []reference.Point{
		{}, p, p.Neg(), p.Add(p), reference.Map(digest(2)), four, four.Neg(),
		p.Add(reference.OfOrder(2, 2)), reference.OfOrder(3, 3), reference.OfOrder(8, 2),
	}
}

func TestAdd(t *testing.T) {
	points := awkwardPoints()
	for i, p := range points {
		for j, q := range points {
			require.Equal(t, p.Add(q).Bytes(), fast(t, p).Add(fast(t, q)).Bytes(), "points %d and %d", i, j)
		}
	}
}

func TestMul(t *testing.T) {
	for i, p := range awkwardPoints() {
		require.Equal(t, p.Mul(reference.Cofactor).Bytes(), fast(t, p).ClearCofactor().Bytes(), "point %d", i)
		for _, k := range edgeScalars() {
			require.Equal(t, p.Mul(k).Bytes(), fast(t, p).Mul(scalarOf(k)).Bytes(), "%x times point %d", k, i)
		}
	}
}

func TestMulGenerator(t *testing.T) {
	g, p := reference.Hash([32]byte(bytes.Repeat([]byte{1}, 32))), reference.Map(digest(1))
	require.Equal(t, g.Bytes(), Generator().Bytes())
	cleared, scalars := p.Mul(reference.Cofactor), edgeScalars()
	for i, b := range scalars {
		a, product := scalars[(3*i)%len(scalars)], g.Mul(b)
		require.Equal(t, product.Bytes(), MulGenerator(scalarOf(b)).Bytes(), "%x", b)
		require.Equal(t, cleared.Mul(a).Add(product).Bytes(), fast(t, p).ClearMulAdd(scalarOf(a), scalarOf(b)).Bytes(), "%x and %x", a, b)
	}
}

// The points repeat, so that buckets meet equal and opposite terms, and so that
// the reference can add up the weights of each point first.
func TestMultiExp(t *testing.T) {
	distinct, edges := awkwardPoints(), edgeScalars()
	for _, size := range []struct{ count, bits int }{
		{0, 0}, {2, 256}, {3, 1}, {11, 256}, {30, 96}, {64, 128}, {257, 136}, {1000, 256}, {4100, 128},
	} {
		points, weights := make([]Point, size.count), make([]fr.Element, size.count)
		totals := make([]big.Int, len(distinct))
		for i := range points {
			k, which := randomInteger(i, size.bits), i%len(distinct)
			if i%7 == 6 && size.bits == 256 {
				k = edges[i%len(edges)]
			}
			points[i], weights[i] = fast(t, distinct[which]), scalarOf(k)
			totals[which].Add(&totals[which], k)
		}
		var want reference.Point
		for i, p := range distinct {
			want = want.Add(p.Mul(&totals[i]))
		}
		for _, cores := range []int{1, 3} {
			before := runtime.GOMAXPROCS(cores)
			got := MultiExp(points, weights)
			runtime.GOMAXPROCS(before)
			require.Equal(t, want.Bytes(), got.Bytes(), "%+v on %d cores", size, cores)
		}
	}
}

func TestSignedDigitsAddUp(t *testing.T) {
	for _, k := range edgeScalars() {
		limbs := new(scalarOf(k)).Bits()
		for width := minWidth; width <= maxWidth; width++ {
			sum := new(big.Int)
			for i := digitCount(k.BitLen(), width) - 1; i >= 0; i-- {
				digit := signedDigit(&limbs, i, width)
				require.LessOrEqual(t, abs(digit), 1<<(width-1))
				sum.Lsh(sum, uint(width)).Add(sum, big.NewInt(int64(digit)))
			}
			require.Zero(t, k.Cmp(sum), "%x at width %d", k, width)
		}
	}
}

func TestMap(t *testing.T) {
	digests := [][32]byte{{}, {31: 1}, [32]byte(bytes.Repeat([]byte{0xff}, 32)), [32]byte(reference.Q.Bytes())}
	for seed := range 300 {
		digests = append(digests, digest(seed))
	}
	for _, d := range digests {
		require.Equal(t, reference.Map(d).Bytes(), Map(d[:]).Bytes(), "%x", d)
	}
}

func TestPair(t *testing.T) {
	p, q := reference.Hash(digest(1)), reference.Hash(digest(2))
	other := reference.Pair(q, q)
	for i, pair := range [][2]reference.Point{{p, q}, {q, p}, {p, p}, {p, p.Neg()}, {p.Add(p), p}, {p, {}}, {{}, p}, {q, q.Neg()}} {
		want, points := reference.Pair(pair[0], pair[1]), [2]Point{fast(t, pair[0]), fast(t, pair[1])}
		require.Equal(t, want.Bytes(), Pair(points).Bytes(), "pair %d", i)
		require.Equal(t, pair[0].IsIdentity() || pair[1].IsIdentity(), Pair(points).IsOne(), "pair %d", i)
		require.Equal(t, want.Mul(other).Bytes(), Pair(points, [2]Point{fast(t, q), fast(t, q)}).Bytes(), "pair %d", i)
	}
}

func TestPairOutsideSubgroupDoesNotPanic(t *testing.T) {
	points := awkwardPoints()
	for _, p := range points {
		for _, q := range points {
			require.NotPanics(t, func() { Pair([2]Point{fast(t, p), fast(t, q)}) })
		}
	}
}
