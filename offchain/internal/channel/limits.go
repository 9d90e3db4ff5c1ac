package channel

import (
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// slots count the running calls of one kind.
type slots struct {
	kind  string
	limit int

	mu       sync.Mutex
	total    int
	byCaller map[string]int
}

func newSlots(kind string, limit int) *slots {
	return &slots{kind: kind, limit: limit, byCaller: map[string]int{}}
}

// pools holds a method's slots for each Standing, or nil if it may not call.
type pools [Customer + 1]*slots

// reserved gives customers the limit, and newcomers a pool of 25% of it.
func reserved(kind string, limit int) pools {
	return pools{Newcomer: newSlots(kind+" without an opened deal", (limit+3)/4), Customer: newSlots(kind, limit)}
}

func (s *slots) take(caller string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if share := (s.limit + 1) / 2; s.byCaller[caller] >= share {
		return fmt.Errorf("%w: it runs at most %d %s at once for one account", ErrBusy, share, s.kind)
	}
	if s.total >= s.limit {
		return fmt.Errorf("%w: it runs at most %d %s at once", ErrBusy, s.limit, s.kind)
	}
	s.total++
	s.byCaller[caller]++
	return nil
}

func (s *slots) release(caller string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.total--
	if s.byCaller[caller]--; s.byCaller[caller] == 0 {
		delete(s.byCaller, caller)
	}
}

// listener makes room for each new connection, so that idle ones cannot lock
// an auditor out.
type listener struct {
	net.Listener
	limit int
	start time.Time

	mu   sync.Mutex
	open map[*socket]struct{}
}

type socket struct {
	net.Conn
	from *listener
	// heard is when it last delivered bytes, as the time since the listener's start.
	heard atomic.Int64
}

func limitListener(inner net.Listener, limit int) *listener {
	return &listener{Listener: inner, limit: limit, start: time.Now(), open: map[*socket]struct{}{}}
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	accepted := &socket{Conn: conn, from: l}
	accepted.heard.Store(int64(time.Since(l.start)))

	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.open) >= l.limit {
		var quietest *socket
		for s := range l.open {
			if quietest == nil || s.heard.Load() < quietest.heard.Load() {
				quietest = s
			}
		}
		delete(l.open, quietest)
		hangUp(quietest.Conn)
	}
	l.open[accepted] = struct{}{}
	return accepted, nil
}

func (l *listener) closeAll() {
	l.mu.Lock()
	open := slices.Collect(maps.Keys(l.open))
	l.mu.Unlock()
	for _, s := range open {
		hangUp(s)
	}
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	s.heard.Store(int64(time.Since(s.from.start)))
	return n, err
}

func (s *socket) Close() error {
	s.from.mu.Lock()
	delete(s.from.open, s)
	s.from.mu.Unlock()
	return s.Conn.Close()
}

func hangUp(conn net.Conn) {
	_ = conn.Close() // It fails only if the connection is closed already.
}
