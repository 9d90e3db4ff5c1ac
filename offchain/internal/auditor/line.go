package auditor

import (
	"cmp"
	"math"
	"math/bits"
)

// A class is the deals whose windows have the same number of binary digits.
type class int

const classCount = 33

func classOf(window uint32) class { return class(bits.Len32(window)) }

// A line models work that is done in the order in which it comes: the checks of
// last rounds, or the account's transactions. Each deal has at most one job in it.
//
// If every deal could enter at once, each might wait for all others, and the
// shortest window would limit them all. So time is cut into turns, each as long
// as the deal with the shortest window may wait. A class that may wait for ten
// turns lets only a tenth of its work into the line at a time. A pacer enforces that.
type line [classCount]classWork

// classWork sums up the jobs of one class, in gas.
type classWork struct {
	total, largest float64
	// patience is how many blocks the least patient of them may wait.
	patience float64
}

func (l *line) add(window uint32, patience, gas float64) {
	c := &l[classOf(window)]
	c.total, c.largest = c.total+gas, max(c.largest, gas)
	c.patience = min(cmp.Or(c.patience, patience), patience)
}

// shortest is the least patience of any deal, or 0 for an empty line.
func (l *line) shortest() float64 {
	for _, c := range l {
		if c.patience > 0 {
			return c.patience
		}
	}
	return 0
}

// turn is the length of a turn in whole blocks.
func (l *line) turn() int64 { return max(1, int64(math.Ceil(l.shortest()))) }

// allowance is the gas that a class may have in the line before its next job must
// wait outside. That lets all its jobs through within its patience. It is
// infinite for a class that may wait for only one turn.
func (l *line) allowance(of class) float64 {
	turns := math.Floor(l[of].patience / float64(l.turn()))
	if turns <= 1 {
		return math.Inf(1)
	}
	return l[of].total / turns
}

// rate is the gas that must be worked off in each block, so that the fullest line
// is empty within the shortest patience.
func (l *line) rate() float64 {
	var fullest float64
	for of, c := range l {
		if c.total > 0 {
			// The last job to enter may go beyond the allowance.
			fullest += min(c.total, l.allowance(class(of))+c.largest)
		}
	}
	return fullest / cmp.Or(l.shortest(), 1)
}
