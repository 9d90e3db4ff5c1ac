package link

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

const hourOfData, timeAlone = 3600 * slowestLine, Leeway + time.Hour

func TestTransfersShareTheSlowestLine(t *testing.T) {
	for _, count := range []int{1, 16} {
		synctest.Test(t, func(t *testing.T) {
			line, began := new(Line), time.Now()
			_, ended := line.Start(t.Context(), hourOfData, Leeway)
			ended.End() // A transfer that has ended gives the others no more time.
			var last context.Context
			for range count {
				var transfer *Transfer
				last, transfer = line.Start(t.Context(), hourOfData, Leeway)
				defer transfer.End()
			}
			<-last.Done()
			require.ErrorIs(t, context.Cause(last), ErrTooSlow)
			require.Equal(t, time.Duration(count)*timeAlone, time.Since(began))
		})
	}
}

func TestOnlyTheTransferThatOthersWaitForRunsOutOfTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line, began := new(Line), time.Now()
		waiting, first := line.Start(t.Context(), 0, time.Second)
		defer first.End()
		first.Pause()
		trickling, second := line.Start(t.Context(), hourOfData, Leeway)
		defer second.End()
		<-trickling.Done()
		require.Equal(t, timeAlone, time.Since(began))
		require.NoError(t, waiting.Err())
	})
}

func TestNeitherEndGivesUpOnAnExchangeThatWaitsForItsContent(t *testing.T) {
	t.Parallel()
	const timeout = 3 * time.Second
	l, server := new(wire).connect(t, timeout)
	require.NoError(t, l.SendRepairs(t.Context(), Repairs{Chunks: func(_ context.Context, emit func([]por.Chunk) error) error {
		time.Sleep(timeout * 3 / 2)
		return emit([]por.Chunk{{Data: make([]byte, recordSize)}})
	}}))
	require.EqualValues(t, 1, server.calls.Load())
}
