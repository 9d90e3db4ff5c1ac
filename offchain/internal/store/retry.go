package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

// retry repeats a request until it succeeds or patience runs out. Each attempt
// gets longer than the last, so that a slow back end gets through in the end.
func (s *Store) retry(ctx context.Context, request func(limit time.Duration) error) error {
	start := time.Now()
	for limit, pause := s.attempt, 20*time.Millisecond; ; limit, pause = min(2*limit, s.patience), min(2*pause, time.Second) {
		err := s.disk.Do(func() error { return request(limit) })
		switch {
		case err == nil, errors.Is(err, ErrUnavailable):
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG), errors.Is(err, ErrFull):
			return fmt.Errorf("%w: %w", ErrFull, err)
		case time.Since(start) >= s.patience, needsOperator(err):
			return &failure{err}
		}
		if !wait.For(ctx, pause) {
			return ctx.Err()
		}
	}
}

// needsOperator reports whether a disk fails in a way that does not pass by itself.
func needsOperator(err error) bool {
	_, onDisk := errors.AsType[*fs.PathError](err)
	return onDisk && (errors.Is(err, syscall.EROFS) || errors.Is(err, fs.ErrPermission) || folder("").gone(err) || Damaged(err))
}

// failure is the ErrUnavailable of a request that kept failing. It does not unwrap
// to its cause, because a timed-out attempt is not the caller's deadline.
type failure struct{ cause error }

func (f *failure) Error() string { return ErrUnavailable.Error() + ": " + f.cause.Error() }

func (*failure) Unwrap() error { return ErrUnavailable }

// unreadable returns the cause of a failed request if that is damage to the one
// object, and otherwise nil. The caller must still verify that the store is there.
func (s *Store) unreadable(err error) error {
	if failed, ok := errors.AsType[*failure](err); ok && s.backend.damaged(failed.cause) {
		return failed.cause
	}
	return nil
}
