package spool

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
)

const (
	sealPoll = 250 * time.Millisecond
	// After a failure, the pause doubles up to maxPause.
	firstPause, maxPause = 2 * time.Second, 2 * time.Minute
)

// Run seals what is due until ctx ends. It tells report how each try went, and outlasts failures.
func (s *Spool) Run(ctx context.Context, report func(error)) {
	for pause := sealPoll; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		err := s.SealDue(ctx)
		if ctx.Err() != nil {
			return
		}
		if report(err); err == nil {
			pause = sealPoll
		} else {
			pause = min(max(2*pause, firstPause), maxPause)
		}
	}
}

// SealDue seals while there is a volume's worth, the spool is half full or a
// write finds no room; and seals all once the oldest write has its age.
func (s *Spool) SealDue(ctx context.Context) (err error) {
	s.mutex.Lock()
	wanted := s.wanted
	s.wanted = 0
	s.mutex.Unlock()
	defer func() {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		if s.trouble = err; err != nil {
			s.wanted = max(s.wanted, wanted)
		}
	}()

	full := s.vault.Full()
	due := func(u staging.Usage) bool {
		return u.Data >= full.Data || u.Index >= full.Index || !s.fits(u, max(wanted, s.config.Limit/2))
	}
	usage, err := s.vault.Stage().Usage()
	if err != nil {
		return err
	}
	// Blobs with no write to seal are those of aborted uploads, and are only swept.
	if due(usage) || usage.Data > 0 && usage.Since.IsZero() {
		if err := s.vault.SealWhile(ctx, due); err != nil {
			return err
		}
	}
	return s.vault.FlushStale(ctx, s.config.Age)
}
