package staging

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	// gatherTime is how long a group waits for more writes. The clients that the last group
	// has just answered need that to send their next ones, and it is little beside a block.
	gatherTime = 100 * time.Millisecond
	// maxDurablePause is the longest pause after a failure, if writes are refused until sealing works again.
	maxDurablePause = 5 * time.Second
)

// ErrNotSealed marks a write that a durable spool cannot acknowledge.
var ErrNotSealed = errors.New("writes are acknowledged only once they are on chain")

// Held is an error of a Sealer that has sealed all writes but some.
type Held interface {
	error
	// Paths lists the paths whose writes stay staged.
	Paths() []string
}

// group is the writes that wait for one sealing. All of them were staged before it began.
type group struct {
	// done is closed when err is set.
	done chan struct{}
	err  error
}

// AwaitSealing returns at once unless the spool is durable. If it is, it returns when all that was staged before the call is
// on chain. Callers that wait together share volumes. Writes that are held back are an error only if matters accepts their paths.
// Run must be running. After an error the writes stay staged, and a later sealing takes them.
func (s *Spool) AwaitSealing(ctx context.Context, matters func(path string) bool) error {
	if !s.config.Durable {
		return nil
	}
	s.mutex.Lock()
	if s.next == nil {
		s.next = &group{done: make(chan struct{})}
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
	g := s.next
	s.mutex.Unlock()

	var err error
	select {
	case <-g.done:
		err = g.err
	case <-ctx.Done():
		err = ctx.Err()
	}
	if held, ok := errors.AsType[Held](err); err == nil || ok && !slices.ContainsFunc(held.Paths(), matters) {
		return nil
	}
	return fmt.Errorf("%w, and this one is only staged so far: %w", ErrNotSealed, err)
}

// checkSealing refuses a new write to a durable spool while sealing fails. Clients would see it, and might take it for stored.
func (s *Spool) checkSealing() error {
	trouble := s.Trouble()
	if _, onlySome := errors.AsType[Held](trouble); !s.config.Durable || trouble == nil || onlySome {
		return nil
	}
	return fmt.Errorf("%w, and none is taken while sealing fails: %w", ErrNotSealed, trouble)
}

// sealGroup seals all that is staged if any write waits for that, or if the last try has failed. Otherwise it is SealDue.
func (s *Spool) sealGroup(ctx context.Context) error {
	retry := s.checkSealing() != nil
	s.mutex.Lock()
	g := s.next
	s.next = nil
	s.mutex.Unlock()
	if g == nil && !retry {
		return s.SealDue(ctx)
	}

	s.Recover(ctx)
	usage, err := s.stage.Usage()
	// A broken stage looks empty.
	if err = cmp.Or(err, s.stage.Err()); err == nil && (usage.Waiting() || usage.Deferred) {
		err = s.sealer.Flush(ctx)
	}
	s.mutex.Lock()
	s.trouble = err
	s.mutex.Unlock()
	if g != nil {
		g.err = err
		close(g.done)
	}
	return err
}
