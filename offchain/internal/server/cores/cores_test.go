package cores

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestSchedulerOrder(t *testing.T) {
	s := New(1)
	require.NoError(t, s.ForQuery(t.Context(), "holder"))
	order := make(chan string)
	queue := func(name string, wait func() error) {
		before := s.Waiting()
		go func() {
			if wait() == nil {
				order <- name
			}
		}()
		require.Eventually(t, func() bool { return s.Waiting() > before }, time.Minute, time.Millisecond)
	}
	query := func(caller string) { queue(caller, func() error { return s.ForQuery(t.Context(), caller) }) }
	query("greedy")
	query("greedy")
	query("greedy")
	query("modest")
	queue("late", func() error { return s.ForChallenge(t.Context(), 90) })
	queue("soon", func() error { return s.ForChallenge(t.Context(), 80) })
	gone, leave := context.WithCancel(t.Context())
	queue("gone", func() error { return s.ForChallenge(gone, 1) })
	leave()
	require.Eventually(t, func() bool { return s.Waiting() == 6 }, time.Minute, time.Millisecond)

	for _, want := range []string{"soon", "late", "greedy", "modest", "greedy", "greedy"} {
		select {
		case <-s.idle:
			t.Fatal("bulk work need not wait for a proof")
		default:
		}
		s.Release()
		require.Equal(t, want, <-order)
	}
	s.Release()
	<-s.idle
	require.Empty(t, s.queued)
}
