package parallel

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestBatchesCoverEachItemOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 2, 5} {
		runtime.GOMAXPROCS(cores)
		for n := range 50 {
			for _, size := range []int{1, 7, 100} {
				visits := make([]int, n)
				Batches(n, size, func(from, to int) {
					assert.Less(t, from, to)
					assert.LessOrEqual(t, to-from, min(size, ceilDiv(n, cores)))
					for i := from; i < to; i++ {
						visits[i]++
					}
				})
				require.Equal(t, slices.Repeat([]int{1}, n), visits)
			}
		}
	}
}

func TestTryReturnsTheLowestError(t *testing.T) {
	require.NoError(t, Try(100, 1, func(int, int) error { return nil }))
	for range 100 {
		require.EqualError(t, Try(100, 1, func(from, _ int) error {
			if from < 40 {
				return nil
			}
			runtime.Gosched()
			return fmt.Errorf("item %d", from)
		}), "item 40")
	}
}
