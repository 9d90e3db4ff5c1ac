package network

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestTransfersShareTheSlowestLink(t *testing.T) {
	const size, alone = 3600 * slowestLink, transferLeeway + time.Hour
	for _, count := range []int{1, 16} {
		synctest.Test(t, func(t *testing.T) {
			all, began := &transfers{leeway: transferLeeway}, time.Now()
			_, done := all.start(t.Context(), size)
			done() // A transfer that has ended gives the others no more time.
			var last context.Context
			for range count {
				last, done = all.start(t.Context(), size)
				defer done()
			}
			<-last.Done()
			require.ErrorIs(t, context.Cause(last), errTooSlow)
			require.Equal(t, time.Duration(count)*alone, time.Since(began))
		})
	}
}
