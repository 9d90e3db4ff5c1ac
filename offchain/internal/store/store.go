// Package store keeps the chunks and tags of files in a folder or an S3 bucket.
//
// A record is a chunk followed by its tag. A pack is an object of consecutive
// records and nothing else, so damage costs only the records that it touches.
// The store tells data that is gone from a back end that is slow or failing,
// which it retries.
package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
	"time"

	"gocloud.dev/blob"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// PackSize is the most bytes in a pack. It is what an upload holds in memory
	// twice over, and what an interrupted one may have to send again.
	PackSize = 8 << 20
	// maxPackRecords keeps the work on one pack of tiny records short.
	maxPackRecords = 4096
)

var (
	// ErrUnavailable marks a back end that kept failing. It says nothing about the data.
	ErrUnavailable = errors.New("the store is not answering")
	// ErrFull marks a write that found no space.
	ErrFull = errors.New("the store is full")
)

// File says where a file's records lie.
type File struct {
	ID          por.FileID
	Chunks      uint64
	RecordSize  int
	PackRecords uint64
}

// PackRecords is how many records a new file keeps in each pack.
func PackRecords(recordSize int) uint64 {
	return uint64(min(PackSize/recordSize, maxPackRecords))
}

// Pack returns the first chunk of the pack that holds a chunk, and the first after it.
func (f File) Pack(chunk uint64) (first, end uint64) {
	first = chunk - chunk%f.PackRecords
	return first, min(first+f.PackRecords, f.Chunks)
}

// Bytes is the length of count records.
func (f File) Bytes(count uint64) int { return int(count) * f.RecordSize }

func (f File) key(chunk uint64) string {
	return fmt.Sprintf("%s%08d.pack", prefix(f.ID), chunk/f.PackRecords)
}

func prefix(id por.FileID) string { return fmt.Sprintf("v1/%x/", id[:]) }

// backend is what a folder and a bucket do differently.
type backend interface {
	// write replaces an object, whole or not at all, so that a power cut keeps it.
	write(ctx context.Context, key string, data []byte) error
	// gone reports whether an error proves that the bytes asked for do not exist.
	gone(err error) bool
	// tidy removes what is left of a prefix that has no objects.
	tidy(prefix string) error
	free() (uint64, error)
}

// Store is safe for concurrent use.
type Store struct {
	bucket  *blob.Bucket
	backend backend
	// attempt is how long one request may go without progress, and patience how
	// long failing requests are repeated.
	attempt, patience time.Duration
}

// Open opens a folder, which it creates, or an s3:// URL.
func Open(ctx context.Context, location string) (*Store, error) {
	s := &Store{attempt: 3 * time.Second, patience: 30 * time.Second}
	var err error
	switch scheme, _, isURL := strings.Cut(location, "://"); {
	case !isURL:
		s.bucket, s.backend, err = openFolder(location)
	case scheme == "s3":
		s.bucket, s.backend, err = openS3(ctx, location)
	default:
		err = fmt.Errorf("%q is neither a folder nor s3://BUCKET", scheme+"://")
	}
	if err != nil {
		return nil, fmt.Errorf("opening the store: %w", err)
	}
	return s, nil
}

// Close releases the back end.
func (s *Store) Close() error { return s.bucket.Close() }

// Free is the space left on the disk, or the largest number for a bucket.
func (s *Store) Free() (uint64, error) { return s.backend.free() }

// Ping makes one request, to learn whether the store answers.
func (s *Store) Ping(ctx context.Context) error {
	_, _, err := s.bucket.ListPage(ctx, blob.FirstPageToken, 1, &blob.ListOptions{Prefix: prefix(por.FileID{})})
	if err != nil {
		return fmt.Errorf("%w: %s", ErrUnavailable, err.Error())
	}
	return nil
}

// WritePack durably stores the whole pack that starts at the chunk first.
//
// The end of ctx stops retries, but not a write under way. A bucket may carry out
// an abandoned request later, over a newer pack, so an owner who hangs up at the
// right moment could else swap checked tags for bad ones.
func (s *Store) WritePack(ctx context.Context, f File, first uint64, records []byte) error {
	if start, end := f.Pack(first); start != first || len(records) != f.Bytes(end-start) {
		return fmt.Errorf("%d bytes from chunk %d are not a pack", len(records), first)
	}
	return s.retry(ctx, func(limit time.Duration) error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*limit)
		defer cancel()
		return s.backend.write(ctx, f.key(first), records)
	})
}

// Present counts the chunks in a file's leading packs that exist at full length.
func (s *Store) Present(ctx context.Context, f File) (uint64, error) {
	sizes, err := s.list(ctx, f.ID)
	if err != nil {
		return 0, err
	}
	var present uint64
	for present < f.Chunks {
		first, end := f.Pack(present)
		if sizes[f.key(first)] < int64(f.Bytes(end-first)) {
			break
		}
		present = end
	}
	return present, nil
}

// Delete removes all that is stored of a file. It is safe to repeat.
func (s *Store) Delete(ctx context.Context, id por.FileID) error {
	sizes, err := s.list(ctx, id)
	if err != nil {
		return err
	}
	for key := range sizes {
		err := s.retry(ctx, func(limit time.Duration) error {
			ctx, cancel := context.WithTimeout(ctx, limit)
			defer cancel()
			if err := s.bucket.Delete(ctx, key); err != nil && !s.backend.gone(err) {
				return err
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return s.backend.tidy(prefix(id))
}

func (s *Store) list(ctx context.Context, id por.FileID) (map[string]int64, error) {
	sizes := map[string]int64{}
	return sizes, s.retry(ctx, func(limit time.Duration) error {
		ctx, cancel := context.WithTimeout(ctx, 10*limit)
		defer cancel()
		for objects := s.bucket.List(&blob.ListOptions{Prefix: prefix(id)}); ; {
			object, err := objects.Next(ctx)
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			sizes[object.Key] = object.Size
		}
	})
}

// retry repeats a request until it succeeds or patience runs out. Each attempt
// gets longer than the last, so that a slow back end gets through in the end.
func (s *Store) retry(ctx context.Context, request func(limit time.Duration) error) error {
	start := time.Now()
	for limit, pause := s.attempt, 20*time.Millisecond; ; limit, pause = min(2*limit, s.patience), min(2*pause, time.Second) {
		err := request(limit)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG), errors.Is(err, ErrFull):
			return fmt.Errorf("%w: %w", ErrFull, err)
		case time.Since(start) >= s.patience:
			// The cause is kept as text: a timed-out attempt is not the caller's deadline.
			return fmt.Errorf("%w: %s", ErrUnavailable, err.Error())
		}
		if !wait.For(ctx, pause) {
			return ctx.Err()
		}
	}
}
