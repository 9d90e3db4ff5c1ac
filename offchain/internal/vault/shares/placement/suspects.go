package placement

import (
	"errors"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// suspectTime is how long a server or a copy is asked last after it has failed.
	suspectTime = time.Minute
	// An answer is overdue after overdueFactor times as long as usual, and never before minOverdue.
	overdueFactor, minOverdue = 4, 500 * time.Millisecond
	// firstGuess is the usual time of an answer until there has been one.
	firstGuess = 300 * time.Millisecond
)

// suspects remembers which servers and copies were slow, down or wrong lately, so that a long read
// waits for each of them only once. It affects the order in which they are asked, and rules none out.
type suspects struct {
	uptime func() time.Duration

	mu sync.Mutex
	// servers and files have the uptime until which each is a suspect.
	servers map[string]time.Duration
	files   map[por.FileID]time.Duration
	// usual is a moving average of the time that a good answer takes.
	usual time.Duration
}

func newSuspects(uptime func() time.Duration, bandwidthLimit int64) *suspects {
	usual := firstGuess
	if bandwidthLimit > 0 {
		// All that a read fetches ahead shares the limit.
		usual += time.Second * cellsAhead * erasure.Cell / time.Duration(bandwidthLimit)
	}
	return &suspects{uptime: uptime, servers: map[string]time.Duration{}, files: map[por.FileID]time.Duration{}, usual: usual}
}

// note records how a request about a deal ended.
func (s *suspects) note(deal Deal, err error) {
	until := s.uptime() + suspectTime
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err == nil:
		delete(s.servers, deal.Server)
		delete(s.files, deal.File)
	case errors.Is(err, ErrSilent):
		s.servers[deal.Server] = until
	case ServerAtFault(err):
		s.files[deal.File] = until
	}
}

func (s *suspects) has(deal Deal) bool {
	now := s.uptime()
	s.mu.Lock()
	defer s.mu.Unlock()
	return now < s.servers[deal.Server] || now < s.files[deal.File]
}

// timed records how long a good answer took.
func (s *suspects) timed(took time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.usual += (took - s.usual) / 8
}

// overdue is how long to wait for an answer before asking others too.
func (s *suspects) overdue() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return max(overdueFactor*s.usual, minOverdue)
}
