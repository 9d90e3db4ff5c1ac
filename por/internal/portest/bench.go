//go:build unix

package portest

import (
	"encoding/binary"
	"syscall"
	"testing"
	"time"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/stretchr/testify/require"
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
				_, err := bls.HashToG1(binary.BigEndian.AppendUint64(make([]byte, 32), hashes), []byte("unit"))
				require.NoError(b, err)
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

func processorTime(b *testing.B) time.Duration {
	b.Helper()
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
