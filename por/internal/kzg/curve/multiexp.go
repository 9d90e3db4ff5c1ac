package curve

import (
	"slices"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por/internal/parallel"
)

// taskPoints is about how many points one task sorts into buckets: enough to
// fill the adder's queue, and few enough to stay in the second-level cache.
const taskPoints = 8192

// maxWidth is the widest window, in bits.
const maxWidth = 16

// MultiExp returns Σ scalars[i] · points[i], by Pippenger's bucket method, on
// all cores. It reads as many points as there are scalars.
func MultiExp(points []Point, scalars []Scalar) Point {
	bitLen := maxBitLen(scalars)
	if bitLen == 0 {
		return Point{}
	}
	width := bestWidth(len(scalars), bitLen)
	windows := windowCount(bitLen, width)

	// The result is Σ 2^bit · terms[bit], plus each window's total at its lowest bit.
	terms, totals := make([]Point, windows*width), make([]Point, windows)
	parallel.Batches(windows, max(1, taskPoints/len(scalars)), func(from, to int) {
		b := bucketPool.Get().(*buckets)
		defer bucketPool.Put(b)
		b.digits = b.digits[:0]
		for window := from; window < to; window++ {
			for i := range scalars {
				b.digits = append(b.digits, scalars[i].digit(window, width))
			}
		}
		b.fill(points[:len(scalars)], 1<<(width-1))
		b.fold()
		for window := from; window < to; window++ {
			sums := b.sums[(window-from)*b.perWindow:]
			totals[window] = sums[0]
			for bit := range width - 1 {
				terms[window*width+bit] = sums[1<<bit]
			}
		}
	})

	var sum bls.G1Jac
	for bit := len(terms) - 1; bit >= 0; bit-- {
		sum.DoubleAssign().AddMixed(&terms[bit])
		if bit%width == 0 {
			sum.AddMixed(&totals[bit/width])
		}
	}
	return *new(Point).FromJacobian(&sum)
}

// bestWidth minimizes the additions. A window takes one for each point, less
// one for each bucket's first, and two for each bucket.
func bestWidth(points, bitLen int) int {
	cost := func(width int) int { return windowCount(bitLen, width) * (points + 1<<(width-1)) }
	best := 2
	for width := 3; width <= maxWidth; width++ {
		if cost(width) < cost(best) {
			best = width
		}
	}
	return best
}

// buckets is the working memory for a few windows.
type buckets struct {
	adder
	perWindow int
	// digits has, for each window, the digit of each point.
	digits []int
	// sums has, for each window, the sum of the points with digit ±1, ±2 and so on.
	sums   []Point
	sorted []Point
	bounds []int
}

var bucketPool = sync.Pool{New: func() any { return new(buckets) }}

// fill sorts the points by their digits in each window, and sums each bucket.
func (b *buckets) fill(points []Point, perWindow int) {
	b.perWindow = perWindow
	windows := len(b.digits) / len(points)
	count := windows * perWindow
	eachDigit := func(visit func(point, bucket, digit int)) {
		for window := range windows {
			for i, digit := range b.digits[window*len(points):][:len(points)] {
				if digit != 0 {
					visit(i, window*perWindow+abs(digit)-1, digit)
				}
			}
		}
	}

	// A counting sort: each bound moves from the end of its bucket to the start.
	b.bounds = resize(b.bounds, count+1)
	clear(b.bounds)
	eachDigit(func(_, bucket, _ int) { b.bounds[bucket]++ })
	for bucket := range count {
		b.bounds[bucket+1] += b.bounds[bucket]
	}
	b.sorted = resize(b.sorted, b.bounds[count])
	eachDigit(func(point, bucket, digit int) {
		b.bounds[bucket]--
		setSigned(&b.sorted[b.bounds[bucket]], &points[point], digit)
	})

	b.sumRuns(b.sorted, b.bounds)
	b.sums = resize(b.sums, count)
	clear(b.sums)
	for bucket := range b.sums {
		if start := b.bounds[bucket]; start < b.bounds[bucket+1] {
			b.sums[bucket] = b.sorted[start]
		}
	}
}

// fold leaves, in each window, the total of its buckets at position 0, and at
// position 2^k the sum of the buckets whose position has bit k set. Each step
// adds the upper half of every unfinished range to its lower half, and the
// upper half of the first range becomes a range of its own.
func (b *buckets) fold() {
	for half := b.perWindow / 2; half > 0; half /= 2 {
		for window := range slices.Chunk(b.sums, b.perWindow) {
			for start := 0; start < b.perWindow; start = max(2*start, 2*half) {
				for i := start; i < start+half; i++ {
					b.add(&window[i], &window[i+half])
				}
			}
		}
		b.flush()
	}
}

// resize returns a slice of length n with any content, reusing buffer if it can.
func resize[T any](buffer []T, n int) []T { return slices.Grow(buffer[:0], n)[:n] }
