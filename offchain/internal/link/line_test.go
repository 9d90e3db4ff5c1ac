package link

import (
	"context"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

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

func TestLimitHoldsForAllLinksTogetherInEachDirection(t *testing.T) {
	const limit, size = MinRate, 80_000
	for _, direction := range []string{"in", "out"} {
		synctest.Test(t, func(t *testing.T) {
			line, err := NewLine(limit)
			require.NoError(t, err)
			began := time.Now()
			var transfers errgroup.Group
			for range 16 {
				from, to := net.Pipe()
				if direction == "in" {
					to = line.throttle.wrap(to)
				} else {
					from = line.throttle.wrap(from)
				}
				transfers.Go(func() error {
					_, err := from.Write(make([]byte, size))
					return errors.Join(err, from.Close())
				})
				transfers.Go(func() (err error) {
					for last := began; err == nil; last = time.Now() {
						if _, err = to.Read(make([]byte, size)); time.Since(last) > 3*time.Second {
							return errors.New("a connection went without data, as if it had stalled")
						}
					}
					return to.Close()
				})
			}
			require.NoError(t, transfers.Wait())
			require.InDelta(t, 16*size/limit, time.Since(began).Seconds(), 0.2)
		})
	}
}

func TestTransferAtTheLowestLimitHasTimeToSpare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line, err := NewLine(MinRate)
		require.NoError(t, err)
		began := time.Now()
		ctx, transfer := line.Start(t.Context(), 3600*MinRate, 0)
		defer transfer.End()
		<-ctx.Done()
		require.Equal(t, 2*time.Hour, time.Since(began))
	})
	_, err := NewLine(MinRate - 1)
	require.ErrorContains(t, err, "at least 8 kB/s")
}
