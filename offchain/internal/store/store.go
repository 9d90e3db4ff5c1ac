// Package store keeps the chunks and tags of files in a folder or an S3 bucket.
//
// A record is a chunk followed by its tag. A pack is an object of consecutive
// records and nothing else, so damage costs only the records that it touches.
// The store tells data that is gone from a back end that is slow or failing,
// which it retries, and from one that is not mounted or is another's.
package store

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/por"
)

const (
	// PackSize is the most bytes in a pack. It is what an upload holds in memory
	// twice over, and what an interrupted one may have to send again.
	PackSize = 8 << 20
	// maxPackRecords keeps the work on one pack of tiny records short.
	maxPackRecords = 4096

	// root begins every key.
	root = "v1/"
	// toEnd, as a length, reads all of an object.
	toEnd = -1
)

var (
	// ErrUnavailable marks a back end that kept failing. It says nothing about the data.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrNotOurs is an ErrUnavailable for a location that answers, but is not the store expected.
	ErrNotOurs = fmt.Errorf("%w: the location does not hold this server's store", ErrUnavailable)
	// ErrMissing marks an object that the store does not have, or has only as a file that it cannot read.
	ErrMissing = errors.New("not in the store")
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

func prefix(id por.FileID) string { return fmt.Sprintf("%s%x/", root, id[:]) }

// backend is what a folder and a bucket do differently.
type backend interface {
	// create prepares the location for its first object.
	create() error
	// read opens a range of an object, and returns the size of the whole.
	read(ctx context.Context, key string, offset, length int64) (_ io.ReadCloser, size int64, _ error)
	// write replaces an object, whole or not at all, so that a power cut keeps it.
	write(ctx context.Context, key string, data []byte) error
	// list returns a page of the keys directly under a prefix, where those of folders
	// end in a slash. The first page has no token, and the last returns none.
	list(ctx context.Context, prefix string, token []byte) (sizes map[string]int64, next []byte, _ error)
	// remove succeeds if the object does not exist.
	remove(ctx context.Context, key string) error
	// tidy removes what is left of a prefix that has no objects.
	tidy(prefix string) error
	// gone reports whether a read's error proves that the bytes asked for do not exist.
	gone(err error) bool
	// damaged reports whether an error says that the object exists but cannot be read.
	damaged(err error) bool
	free() (uint64, error)
	close() error
}

// Store is safe for concurrent use.
type Store struct {
	backend backend
	trust   *trust
	// disk is nil for a bucket, whose requests time out by themselves.
	disk *Watchdog
	// attempt is how long one request may go without progress, and patience how
	// long failing requests are repeated.
	attempt, patience time.Duration
}

// Open opens a folder or an s3:// URL, which need not exist yet. It writes
// nothing, and the caller says next which store to Expect.
func Open(ctx context.Context, location string) (*Store, error) {
	s := &Store{trust: new(trust), attempt: 3 * time.Second, patience: 30 * time.Second}
	var err error
	switch scheme, _, isURL := strings.Cut(location, "://"); {
	case !isURL:
		s.disk = &Watchdog{Limit: HangAfter}
		s.backend, err = openFolder(location)
	case scheme == "s3":
		s.backend, err = openS3(ctx, location)
	default:
		err = fmt.Errorf("%q is neither a folder nor s3://BUCKET", scheme+"://")
	}
	if err != nil {
		return nil, fmt.Errorf("opening the store: %w", err)
	}
	return s, nil
}

// Close releases the back end.
func (s *Store) Close() error { return s.backend.close() }

// Free is the space left on the disk, or the largest number for a bucket.
func (s *Store) Free() (free uint64, err error) {
	err = s.disk.Do(func() (err error) {
		if free, err = s.backend.free(); err != nil {
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		return nil
	})
	return free, err
}

// Hung returns an error while a call has waited too long for the disk. It does no I/O.
func (s *Store) Hung() error { return s.disk.Hung() }

// WritePack durably stores the whole pack that starts at the chunk first. The
// end of ctx does not abandon a write under way.
func (s *Store) WritePack(ctx context.Context, f File, first uint64, records []byte) error {
	if start, end := f.Pack(first); start != first || len(records) != f.Bytes(end-start) {
		return fmt.Errorf("%d bytes from chunk %d are not a pack", len(records), first)
	}
	// A pack that has arrived is kept, even if its sender has left.
	if err := s.Verify(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	return s.put(ctx, f.key(first), records)
}

// Present counts the chunks in a file's leading packs that have exactly their length.
func (s *Store) Present(ctx context.Context, f File) (uint64, error) {
	sizes, err := s.list(ctx, prefix(f.ID))
	if err != nil {
		return 0, err
	}
	var present uint64
	for present < f.Chunks {
		first, end := f.Pack(present)
		if sizes[f.key(first)] != int64(f.Bytes(end-first)) {
			break
		}
		present = end
	}
	return present, s.Verify(ctx)
}

// Files lists the files of which anything is at the location, whichever store that is.
func (s *Store) Files(ctx context.Context) (map[por.FileID]bool, error) {
	sizes, err := s.list(ctx, root)
	files := make(map[por.FileID]bool, len(sizes))
	for key := range sizes {
		name, _, _ := strings.Cut(strings.TrimPrefix(key, root), "/")
		if id, err := hex.DecodeString(name); err == nil && len(id) == len(por.FileID{}) {
			files[por.FileID(id)] = true
		}
	}
	return files, err
}

// Delete removes all that is stored of a file, its packs first. It is safe to repeat.
func (s *Store) Delete(ctx context.Context, id por.FileID) error {
	err := s.delete(ctx, id)
	if cause := s.unreadable(err); cause != nil && s.Verify(ctx) == nil {
		return fmt.Errorf("cannot delete the damaged file %x: %w", id[:], cause)
	}
	return err
}

func (s *Store) delete(ctx context.Context, id por.FileID) error {
	if err := s.Verify(ctx); err != nil {
		return err
	}
	sizes, err := s.list(ctx, prefix(id))
	if err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(sizes)) {
		err := s.retry(ctx, func(limit time.Duration) error {
			ctx, cancel := context.WithTimeout(ctx, limit)
			defer cancel()
			return s.backend.remove(ctx, key)
		})
		if err != nil {
			return err
		}
	}
	if err := s.disk.Do(func() error { return s.backend.tidy(prefix(id)) }); err != nil {
		return err
	}
	// A gateway's 404 looks like a deletion, and so does a store that went away meanwhile.
	if sizes, err = s.list(ctx, prefix(id)); err != nil {
		return err
	} else if len(sizes) > 0 {
		return fmt.Errorf("%w: %d deleted objects are still listed", ErrUnavailable, len(sizes))
	}
	return s.Verify(ctx)
}

func (s *Store) list(ctx context.Context, prefix string) (map[string]int64, error) {
	sizes := map[string]int64{}
	for token := []byte(nil); ; {
		err := s.retry(ctx, func(limit time.Duration) error {
			ctx, cancel := context.WithTimeout(ctx, 10*limit)
			defer cancel()
			page, next, err := s.backend.list(ctx, prefix, token)
			if err == nil {
				maps.Copy(sizes, page)
				token = next
			}
			return err
		})
		if err != nil || len(token) == 0 {
			return sizes, err
		}
	}
}
