package staging

import (
	"context"
	"time"
)

const (
	sealPoll = 250 * time.Millisecond
	// After a failure, the pause doubles up to maxPause.
	firstPause, maxPause = 2 * time.Second, 2 * time.Minute
)

// Run seals what is due until ctx ends. It tells report how each try went, and goes on after a failure.
func (s *Spool) Run(ctx context.Context, report func(error)) {
	for pause := sealPoll; ; {
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
			time.Sleep(gatherTime)
		case <-time.After(pause):
		}
		err := s.sealGroup(ctx)
		if ctx.Err() != nil {
			return
		}
		report(err)
		switch pause = min(max(2*pause, firstPause), maxPause); {
		case err == nil:
			pause = sealPoll
		case s.checkSealing() != nil:
			pause = min(pause, maxDurablePause)
		}
	}
}

// Recover brings a broken stage back into use if it can: one that was deleted while this
// process had it open, one whose files have been put back, or one whose disk has room again.
func (s *Spool) Recover(ctx context.Context) {
	if err := s.stage.save(ctx); err != nil {
		s.stage.noticef("The stage was deleted while in use, and cannot be saved: %v", err)
	}
	s.stage.Reopen(ctx)
}

// SealDue seals as long as there is a volume's worth, the spool is half full, or a
// write finds no room. It seals everything once the oldest write has reached its age.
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

	s.Recover(ctx)
	if err := s.stage.Err(); err != nil {
		return err
	}
	full := s.sealer.Full()
	due := func(u Usage) bool {
		return u.Data >= full.Data || u.Index >= full.Index || u.Bytes() > s.config.Limit/2 || wanted > 0 && s.checkRoom(u.Bytes(), wanted) != nil
	}
	usage, err := s.stage.Usage()
	if err != nil {
		return err
	}
	// If there are blobs and no write waits, they are left from aborted uploads, and sealing only removes them.
	if usage.Waiting() && due(usage) || !usage.Waiting() && usage.Data > 0 {
		if err := s.sealer.SealWhile(ctx, due); err != nil {
			return err
		}
	}
	return s.sealer.FlushStale(ctx, s.config.Age)
}
