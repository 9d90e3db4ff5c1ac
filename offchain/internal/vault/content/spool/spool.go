// Package spool bounds what a vault has staged, and decides when it is sealed.
package spool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

const (
	// DefaultLimit holds the largest single write of S3, and several volumes.
	DefaultLimit = 8 << 30
	// DefaultAge is how long a write stays staged unless a volume fills up: a volume costs n deals however small it is.
	DefaultAge = time.Hour

	// defaultWait is well within the minute that clients wait for an answer.
	defaultWait = 20 * time.Second
	roomPoll    = 50 * time.Millisecond
)

var (
	// ErrFull marks a write for which there is no room until more is sealed.
	ErrFull = errors.New("the spool is full")
	// ErrTooLarge marks a write for which even an empty spool has no room.
	ErrTooLarge = errors.New("the write is larger than the spool")
)

// Config sets a spool up. A zero field takes its default.
type Config struct {
	// Limit is the most bytes that are staged.
	Limit int64
	// Age is the time after which a write is sealed.
	Age time.Duration
	// Wait is how long a write waits for room.
	Wait time.Duration
}

// Spool admits writes to a vault's stage. A home has one at a time. It is safe for concurrent use.
type Spool struct {
	vault  *tree.Tree
	config Config
	lock   *flock.Flock

	mutex sync.Mutex
	// reserved is for the writes that are arriving, and wanted the largest that found no room since the last sealing.
	reserved, wanted int64
	// trouble is why the last sealing failed.
	trouble error
}

// Open takes the home's spool, and clears away what a crash has left in it. The caller closes it.
func Open(ctx context.Context, v *tree.Tree, config Config) (*Spool, error) {
	config = Config{Limit: cmp.Or(config.Limit, DefaultLimit), Age: cmp.Or(config.Age, DefaultAge), Wait: cmp.Or(config.Wait, defaultWait)}
	s := &Spool{vault: v, config: config, lock: flock.New(filepath.Join(v.Dir(), "spool.lock"))}
	if locked, err := s.lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, errors.New("another `cumulusd vault serve` is running for this vault in this home: use that one, or stop it")
	}
	if err := v.Stage().RemoveStrays(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close lets another process open the spool. What is staged stays.
func (s *Spool) Close() error { return s.lock.Close() }

// Limit is the most bytes that are staged.
func (s *Spool) Limit() int64 { return s.config.Limit }

// Reserve sets room aside for a write, and waits a while for it. The caller releases it when the write has ended.
func (s *Spool) Reserve(ctx context.Context, size int64) (release func(), err error) {
	limit := humanize.IBytes(uint64(s.config.Limit))
	if size > s.config.Limit {
		return nil, fmt.Errorf("%w, which holds %s: upload it in parts, or raise --spool", ErrTooLarge, limit)
	}
	for deadline := time.Now().Add(s.config.Wait); ; {
		if reserved, err := s.reserve(size); err != nil {
			return nil, err
		} else if reserved {
			return func() { s.release(size) }, nil
		}
		if trouble := s.Trouble(); trouble != nil {
			return nil, fmt.Errorf("%w (%s) and cannot be sealed: %w", ErrFull, limit, trouble)
		} else if time.Now().After(deadline) {
			return nil, fmt.Errorf("%w (%s): try again when more of it is sealed, or raise --spool", ErrFull, limit)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(roomPoll):
		}
	}
}

func (s *Spool) reserve(size int64) (bool, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	usage, err := s.vault.Stage().Usage()
	if err != nil {
		return false, err
	}
	if !s.fits(usage, s.reserved+size) {
		s.wanted = max(s.wanted, size)
		return false, nil
	}
	s.reserved += size
	return true, nil
}

func (s *Spool) release(size int64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.reserved -= size
}

func (s *Spool) fits(u staging.Usage, more int64) bool { return u.Data+u.Index+more <= s.config.Limit }

// Trouble is why staged writes cannot be sealed, or nil.
func (s *Spool) Trouble() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.trouble
}
