// Package cores shares the processor between proofs and bulk work.
package cores

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// QueryRank puts every query after every challenge, whose rank is its deadline.
	QueryRank int64 = 1 << 62
	// MaxYield is how long bulk work waits for proofs before each pack, so that
	// a server that is always proving still moves files.
	MaxYield = 250 * time.Millisecond
)

// Scheduler shares the cores. Challenges go first, nearest deadline first; then
// queries, their callers taking turns; then uploads and scrubs.
type Scheduler struct {
	slots int

	mu      sync.Mutex
	running int
	waiting []*ticket // by rank
	// idle is closed while no proof runs.
	idle chan struct{}
	// served is the rank of the last query to start, and queued that of each
	// caller's last query beyond it.
	served int64
	queued map[string]int64
}

type ticket struct {
	rank    int64
	granted chan struct{}
}

// New returns a scheduler that runs so many proofs at once.
func New(slots int) *Scheduler {
	s := &Scheduler{slots: slots, idle: make(chan struct{}), served: QueryRank, queued: map[string]int64{}}
	close(s.idle)
	return s
}

// ForChallenge waits for a slot, which the caller releases.
func (s *Scheduler) ForChallenge(ctx context.Context, deadline int64) error {
	s.mu.Lock()
	t := s.enqueue(deadline)
	s.mu.Unlock()
	return s.await(ctx, t)
}

// ForQuery waits for a slot, which the caller releases.
func (s *Scheduler) ForQuery(ctx context.Context, caller string) error {
	s.mu.Lock()
	s.queued[caller] = max(s.queued[caller], s.served) + 1
	t := s.enqueue(s.queued[caller])
	s.mu.Unlock()
	return s.await(ctx, t)
}

func (s *Scheduler) enqueue(rank int64) *ticket {
	t := &ticket{rank: rank, granted: make(chan struct{})}
	at, _ := slices.BinarySearchFunc(s.waiting, rank+1, func(t *ticket, rank int64) int { return cmp.Compare(t.rank, rank) })
	s.waiting = slices.Insert(s.waiting, at, t)
	if s.running == 0 {
		s.idle = make(chan struct{})
	}
	s.grant()
	return t
}

func (s *Scheduler) grant() {
	for s.running < s.slots && len(s.waiting) > 0 {
		t := s.waiting[0]
		s.waiting, s.running, s.served = s.waiting[1:], s.running+1, max(s.served, t.rank)
		close(t.granted)
	}
	maps.DeleteFunc(s.queued, func(_ string, rank int64) bool { return rank <= s.served })
}

// MakeWay lends a proof's slot to the waiting challenges that rank before it, as
// a long proof could outlast their windows. It fails if ctx has ended. Either way
// the caller has a slot to release.
func (s *Scheduler) MakeWay(ctx context.Context, rank int64) error {
	s.mu.Lock()
	if len(s.waiting) == 0 || s.waiting[0].rank >= rank {
		s.mu.Unlock()
		return ctx.Err()
	}
	t := s.enqueue(rank)
	s.running--
	s.grant()
	s.mu.Unlock()
	return s.wait(ctx, t)
}

// await returns with a slot, or with an error and none.
func (s *Scheduler) await(ctx context.Context, t *ticket) error {
	err := s.wait(ctx, t)
	if err != nil {
		s.Release()
	}
	return err
}

// wait returns with a slot. If ctx ends first, that is one beyond the limit, to be released at once.
func (s *Scheduler) wait(ctx context.Context, t *ticket) error {
	select {
	case <-t.granted:
		return nil
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if at := slices.Index(s.waiting, t); at >= 0 {
		s.waiting, s.running = slices.Delete(s.waiting, at, at+1), s.running+1
	}
	return ctx.Err()
}

// Release gives a slot back.
func (s *Scheduler) Release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running--
	if s.grant(); s.running == 0 {
		close(s.idle)
	}
}

// Yield waits until no proof is running, for a bounded time.
func (s *Scheduler) Yield() {
	s.mu.Lock()
	idle := s.idle
	s.mu.Unlock()
	select {
	case <-idle:
	case <-time.After(MaxYield):
	}
}

// Waiting counts the proofs that wait for a slot.
func (s *Scheduler) Waiting() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.waiting)
}
