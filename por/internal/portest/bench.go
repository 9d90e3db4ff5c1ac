//go:build unix

package portest

import (
	"encoding/binary"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por/internal/parallel"
)

// Measure benchmarks work, which handles the given number of items. It reports
// the processor time for each item, in microseconds and in units of H: one
// gnark-crypto HashToG1, timed between the iterations. Other processes on the
// machine hardly change either figure.
func Measure(b *testing.B, items int, work func()) {
	b.Helper()
	var working, hashing time.Duration
	var hashes uint64
	for b.Loop() {
		start := processorTime(b)
		work()
		working += processorTime(b) - start

		b.StopTimer()
		for hashing < working/4 {
			start = processorTime(b)
			for range 16 {
				unit(hashes)
				hashes++
			}
			hashing += processorTime(b) - start
		}
		b.StartTimer()
	}
	each := working.Seconds() / float64(b.N*items)
	b.ReportMetric(each*1e6, "cpu-µs")
	b.ReportMetric(each/(hashing.Seconds()/float64(hashes)), "H")
}

// Compare runs work and a baseline in turn. It reports the processor time of
// each in microseconds, and their ratio, all as medians over the pairs of runs.
func Compare(b *testing.B, work, baseline func()) {
	b.Helper()
	microseconds := func(run func()) float64 {
		start := processorTime(b)
		run()
		return (processorTime(b) - start).Seconds() * 1e6
	}
	var works, baselines, ratios []float64
	for b.Loop() {
		took, base := microseconds(work), microseconds(baseline)
		works, baselines, ratios = append(works, took), append(baselines, base), append(ratios, took/base)
	}
	reportMedians(b, map[string][]float64{"cpu-µs": works, "baseline-µs": baselines, "ratio": ratios})
}

func reportMedians(b *testing.B, metrics map[string][]float64) {
	b.Helper()
	for name, values := range metrics {
		slices.Sort(values)
		b.ReportMetric(values[len(values)/2], name)
	}
}

// MeasureSpeedUp reports how much faster work is on two cores than on one, and
// the same for independent hashes, which is the most that the machine allows. A
// shared machine's speed drifts, so each figure is the median over pairs of runs
// made one after the other.
func MeasureSpeedUp(b *testing.B, work func()) {
	b.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	speedUp := func(work func()) float64 {
		var took [2]time.Duration
		for i := range took {
			runtime.GOMAXPROCS(i + 1)
			start := time.Now()
			work()
			took[i] = time.Since(start)
		}
		return float64(took[0]) / float64(took[1])
	}
	var actual, ceiling []float64
	for b.Loop() {
		actual = append(actual, speedUp(work))
		ceiling = append(ceiling, speedUp(func() { parallel.For(360, func(i int) { unit(uint64(i)) }) }))
	}
	reportMedians(b, map[string][]float64{"speed-up": actual, "ceiling": ceiling})
}

// unit does one H of work.
func unit(n uint64) {
	if _, err := bls.HashToG1(binary.BigEndian.AppendUint64(make([]byte, 32), n), []byte("unit")); err != nil {
		panic(err) // Only a long label fails.
	}
}

func processorTime(b *testing.B) time.Duration {
	b.Helper()
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
