// Package parallel spreads loops over the cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// For calls work for each i in [0, n), on up to GOMAXPROCS goroutines.
func For(n int, work func(i int)) {
	var next atomic.Int64
	drain := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			work(i)
		}
	}
	var helpers sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		helpers.Go(drain)
	}
	drain()
	helpers.Wait()
}

// Batches calls work, as For does, on consecutive ranges [from, to) that cover
// [0, n). None is longer than size, and they are shorter where that gives every
// core an equal share.
func Batches(n, size int, work func(from, to int)) {
	if n == 0 {
		return
	}
	cores := runtime.GOMAXPROCS(0)
	count := min(n, ceilDiv(ceilDiv(n, size), cores)*cores)
	For(count, func(i int) { work(i*n/count, (i+1)*n/count) })
}

// Try is Batches for work that can fail. It returns the error of the lowest
// failing range, so the result does not depend on the order of execution.
func Try(n, size int, work func(from, to int) error) error {
	var (
		mu     sync.Mutex
		first  error
		lowest = n
	)
	Batches(n, size, func(from, to int) {
		if err := work(from, to); err != nil {
			mu.Lock()
			defer mu.Unlock()
			if from < lowest {
				first, lowest = err, from
			}
		}
	})
	return first
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
