package report

import (
	"math"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
)

// Number writes a figure with three significant digits, or all of its whole ones.
func Number(x float64) string {
	if x == 0 || math.IsInf(x, 0) || math.IsNaN(x) {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	scale := math.Pow10(max(0, 2-int(math.Floor(math.Log10(math.Abs(x))))))
	return humanize.Commaf(math.Round(x*scale) / scale)
}

// Count writes a whole number.
func Count[T int | int64 | uint32 | uint64](n T) string { return Number(float64(n)) }

// Duration writes a time in the unit that suits it.
func Duration(d time.Duration) string { return Seconds(d.Seconds()) }

// Seconds is Duration for an axis.
func Seconds(s float64) string {
	switch {
	case s == 0:
		return "0"
	case s >= 0.9995:
		return Number(s) + " s"
	case s >= 0.9995e-3:
		return Number(s*1e3) + " ms"
	}
	return Number(s*1e6) + " µs"
}

// Bytes writes a size in decimal units, unless it is a whole number of GiB.
func Bytes(n float64) string {
	const gib = 1 << 30
	switch {
	case n >= gib && math.Mod(n, gib) == 0:
		return Number(n/gib) + " GiB"
	case n >= 1e9:
		return Number(n/1e9) + " GB"
	case n >= 1e6:
		return Number(n/1e6) + " MB"
	case n >= 1e3:
		return Number(n/1e3) + " KB"
	}
	return Number(n) + " B"
}
