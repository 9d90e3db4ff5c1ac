package curve

import (
	"crypto/rand"
	"slices"
)

const (
	// subsets is how many random subset sums stand for all points. Each misses a
	// point outside G1 at most half the time, whatever its order.
	subsets = 64
	// subsetBatch is how many points wait to be sorted into subsets together.
	subsetBatch = 2048
)

// Membership tests that any number of points of the curve are in G1, in
// constant memory and at about nine additions a point. It passes a point
// outside with probability 2^−64. The zero value has no points. It is not safe
// for concurrent use.
type Membership struct {
	waiting []Point
	// sums is nil until points have been sorted.
	sums *[subsets]Point
}

// Add includes points in the test.
func (m *Membership) Add(points ...Point) {
	for batch := range slices.Chunk(points, subsetBatch) {
		if m.waiting = append(m.waiting, batch...); len(m.waiting) >= subsetBatch {
			m.sort()
		}
	}
}

// Holds reports whether all points so far are in G1.
func (m *Membership) Holds() bool {
	tested := m.waiting
	if m.sums != nil || len(m.waiting) > subsets {
		m.sort()
		tested = m.sums[:]
	}
	return !slices.ContainsFunc(tested, func(point Point) bool { return !point.IsInSubGroup() })
}

// sort adds each waiting point to each sum on the toss of a secret coin. Eight
// coins choose a bucket, and folding the buckets gives the eight sums.
func (m *Membership) sort() {
	if len(m.waiting) == 0 {
		return
	}
	if m.sums == nil {
		m.sums = new([subsets]Point)
	}
	coins := make([]byte, len(m.waiting)*subsets/8)
	rand.Read(coins)
	b := bucketPool.Get().(*buckets)
	defer bucketPool.Put(b)
	b.digits = b.digits[:0]
	for _, eight := range coins {
		b.digits = append(b.digits, int(eight)+1)
	}
	b.fill(m.waiting, 1<<8)
	b.fold()
	for k := range m.sums {
		b.add(&m.sums[k], &b.sums[k/8*b.perWindow+1<<(k%8)])
	}
	b.flush()
	m.waiting = m.waiting[:0]
}
