package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cumulusnet/cumulus/por"
)

// Get reads an object that lies beside a file's packs, or returns ErrMissing.
func (s *Store) Get(ctx context.Context, id por.FileID, name string) ([]byte, error) {
	data, err := s.get(ctx, prefix(id)+name)
	if cause := s.unreadable(err); cause != nil {
		err = fmt.Errorf("%s is %w: %w", prefix(id)+name, ErrMissing, cause)
	}
	if errors.Is(err, ErrMissing) {
		if err := s.Verify(ctx); err != nil {
			return nil, err
		}
	}
	return data, err
}

// Put durably stores up to PackSize bytes beside a file's packs, unless they are
// there already, and reads them back.
func (s *Store) Put(ctx context.Context, id por.FileID, name string, data []byte) error {
	if err := s.Verify(ctx); err != nil {
		return err
	}
	key := prefix(id) + name
	switch held, err := s.get(ctx, key); {
	case err == nil && bytes.Equal(held, data):
		return nil
	case err != nil && !errors.Is(err, ErrMissing) && s.unreadable(err) == nil:
		return err
	}
	return s.putAndCompare(ctx, key, data)
}

// get reads at most one byte more than an object can rightly have.
func (s *Store) get(ctx context.Context, key string) (data []byte, err error) {
	missing := false
	err = s.retry(ctx, func(limit time.Duration) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stalled := time.AfterFunc(limit, cancel)
		defer stalled.Stop()
		reader, size, err := s.backend.read(ctx, key, 0, toEnd)
		if err == nil {
			stalled.Reset(10 * limit)
			data = make([]byte, min(max(size, 0), PackSize+1))
			_, err = io.ReadFull(reader, data)
			err = errors.Join(err, reader.Close())
		}
		if missing = s.backend.gone(err); missing {
			return nil
		}
		return err
	})
	if err == nil && missing {
		return nil, fmt.Errorf("%s is %w", key, ErrMissing)
	}
	return data, err
}

// put stops its retries when ctx ends, but not a write under way. A bucket may
// carry out an abandoned request later, over a newer pack, so an owner who hangs
// up at the right moment could else swap checked tags for bad ones.
func (s *Store) put(ctx context.Context, key string, data []byte) error {
	err := s.retry(ctx, func(limit time.Duration) error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*limit)
		defer cancel()
		return s.backend.write(ctx, key, data)
	})
	if err != nil {
		s.trust.proved.Store(nil)
	}
	return err
}

func (s *Store) putAndCompare(ctx context.Context, key string, data []byte) error {
	if err := s.put(ctx, key, data); err != nil {
		return err
	}
	held, err := s.get(ctx, key)
	if err != nil && !errors.Is(err, ErrMissing) || err == nil && bytes.Equal(held, data) {
		return err
	}
	s.trust.proved.Store(nil)
	err = fmt.Errorf("%w: %d bytes written to %s read back as %d others", ErrUnavailable, len(data), key, len(held))
	if len(held) > len(data) {
		return fmt.Errorf("%w: a bucket that keeps aws-chunked framing needs request_checksum_calculation=when_required in its location", err)
	}
	return err
}
