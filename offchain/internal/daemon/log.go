package daemon

import (
	"bytes"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxUnlogged bounds the bytes of log that wait for a slow reader.
	maxUnlogged = 1 << 20
	// logPatience is how long a daemon that stops waits for its last lines to be read.
	logPatience = 2 * time.Second
)

// spool stands between the daemon and its log, so that a pipe that nobody reads
// or a full disk costs lines and never a deadline. It is safe for concurrent use.
type spool struct {
	output  io.Writer
	dropped atomic.Int64 // lines, since the start
	wake    chan struct{}
	done    chan struct{}

	mu      sync.Mutex
	waiting []byte
	closed  bool
}

func newSpool(output io.Writer) *spool {
	return &spool{output: output, wake: make(chan struct{}, 1), done: make(chan struct{})}
}

// Write takes whole lines. It neither blocks nor fails.
func (s *spool) Write(lines []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || len(s.waiting)+len(lines) > maxUnlogged {
		s.drop(lines)
		return len(lines), nil
	}
	s.waiting = append(s.waiting, lines...)
	select {
	case s.wake <- struct{}{}:
	default:
	}
	return len(lines), nil
}

func (s *spool) drop(lines []byte) { s.dropped.Add(int64(bytes.Count(lines, []byte{'\n'}))) }

// run writes until the spool is closed. When a write succeeds after lines were
// dropped, it tells resumed how many.
func (s *spool) run(resumed func(dropped int64)) {
	defer close(s.done)
	var reported int64
	for range s.wake {
		s.mu.Lock()
		batch := s.waiting
		s.waiting = nil
		s.mu.Unlock()
		if len(batch) == 0 {
			continue
		}
		if written, err := s.output.Write(batch); err != nil {
			s.drop(batch[written:])
		} else if dropped := s.dropped.Load(); dropped > reported {
			resumed(dropped - reported)
			reported = dropped
		}
	}
}

// close waits a little for what has not been written.
func (s *spool) close() {
	s.mu.Lock()
	s.closed = true
	close(s.wake)
	s.mu.Unlock()
	select {
	case <-s.done:
	case <-time.After(logPatience):
	}
}
