package main

import "github.com/cumulusnet/cumulus/offchain/internal/bench/report"

// A bound is what a figure should reach.
type bound struct {
	words string
	limit float64
	holds func(figure float64) bool
}

func atMost(limit float64) bound {
	return bound{"at most", limit, func(x float64) bool { return x <= limit }}
}

func atLeast(limit float64) bound {
	return bound{"at least", limit, func(x float64) bool { return x >= limit }}
}

func under(limit float64) bound {
	return bound{"under", limit, func(x float64) bool { return x < limit }}
}

// targets is a table of figures beside their bounds.
type targets [][]string

func newTargets() targets { return targets{{"Work", "Measured", "Target", "Met"}} }

// add appends a row. The unit follows the number without a space, and the detail may be empty.
func (t *targets) add(work string, figure float64, unit string, b bound, detail string) {
	measured, met := report.Number(figure)+unit, "yes"
	if detail != "" {
		measured += " (" + detail + ")"
	}
	if !b.holds(figure) {
		met = "**no**"
	}
	*t = append(*t, []string{work, measured, b.words + " " + report.Number(b.limit) + unit, met})
}
