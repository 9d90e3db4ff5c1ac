package store

import (
	"context"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// badInodes is a disk on which the files whose keys end in a suffix cannot be opened or removed.
type badInodes struct {
	backend
	suffix string
	errno  syscall.Errno
}

func (b badInodes) read(ctx context.Context, key string, offset, length int64) (io.ReadCloser, int64, error) {
	if strings.HasSuffix(key, b.suffix) {
		return nil, 0, &fs.PathError{Op: "open", Path: key, Err: b.errno}
	}
	return b.backend.read(ctx, key, offset, length)
}

func (b badInodes) remove(ctx context.Context, key string) error {
	if strings.HasSuffix(key, b.suffix) {
		return &fs.PathError{Op: "unlink", Path: key, Err: b.errno}
	}
	return b.backend.remove(ctx, key)
}

func TestFileThatCannotBeOpenedIsDamage(t *testing.T) {
	for _, errno := range damageErrors {
		t.Run(errno.Error(), func(t *testing.T) {
			s := open(t, t.TempDir())
			s.patience = 0
			f, data := put(t, s)
			require.NoError(t, s.Put(t.Context(), f.ID, "note", []byte("note")))
			disk := s.backend

			s.backend = badInodes{disk, "00000001.pack", errno}
			found, lost, err := read(t.Context(), s, f, 0, 10)
			require.NoError(t, err)
			require.Equal(t, []uint64{4, 5, 6, 7}, lost)
			require.Equal(t, data[:4000], found[:4000])
			require.Equal(t, data[8000:], found[8000:])

			s.backend = badInodes{disk, "note", errno}
			_, err = s.Get(t.Context(), f.ID, "note")
			require.ErrorIs(t, err, ErrMissing)

			// A file that cannot be deleted must not look like a store that is away.
			err = s.Delete(t.Context(), f.ID)
			require.ErrorIs(t, err, errno)
			require.NotErrorIs(t, err, ErrUnavailable)

			// A disk on which nothing opens says nothing about the data, and is not taken for an empty one.
			s.backend = badInodes{disk, "", errno}
			_, _, err = read(t.Context(), s, f, 0, 10)
			require.ErrorIs(t, err, ErrUnavailable)
			_, err = s.Get(t.Context(), f.ID, "note")
			require.ErrorIs(t, err, ErrUnavailable)
			_, err = s.Identity(t.Context())
			require.ErrorIs(t, err, ErrUnavailable)
		})
	}
}

func TestObjectThatABucketCannotReadIsDamage(t *testing.T) {
	fake := startFakeS3(t)
	s := open(t, fake.url)
	f, data := put(t, s)
	s.attempt, s.patience = time.Minute, 0 // The SDK's own retries of an internal error take seconds.
	failOn := func(suffix string, failure fault) {
		fake.fault.Store(new(func(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
			if strings.HasSuffix(r.URL.Path, suffix) {
				failure(w, r, bucket)
			} else {
				bucket.ServeHTTP(w, r)
			}
		}))
	}

	failOn("00000001.pack", answer(http.StatusInternalServerError, "InternalError"))
	found, lost, err := read(t.Context(), s, f, 0, 10)
	require.NoError(t, err)
	require.Equal(t, []uint64{4, 5, 6, 7}, lost)
	require.Equal(t, data[8000:], found[8000:])

	failOn("00000001.pack", answer(http.StatusForbidden, "AccessDenied"))
	_, _, err = read(t.Context(), s, f, 0, 10)
	require.ErrorIs(t, err, ErrUnavailable)

	failOn("", answer(http.StatusForbidden, "InvalidObjectState"))
	_, _, err = read(t.Context(), s, f, 0, 10)
	require.ErrorIs(t, err, ErrUnavailable)
}

func TestHungDiskIsReportedAndHoldsUpNoLaterCall(t *testing.T) {
	root := t.TempDir()
	s := open(t, root)
	f, _ := put(t, s)
	s.disk.Limit = 20 * time.Millisecond

	// Opening a named pipe blocks in the kernel, as a call to a hung disk does.
	pack := filepath.Join(root, f.key(0))
	require.NoError(t, os.Remove(pack))
	require.NoError(t, syscall.Mkfifo(pack, 0o600))
	stuck := make(chan error)
	go func() {
		_, _, err := read(context.Background(), s, f, 0, 1)
		stuck <- err
	}()
	require.Eventually(t, func() bool { return s.Hung() != nil }, time.Minute, time.Millisecond)
	require.ErrorIs(t, s.Prove(t.Context()), ErrUnavailable)
	_, _, err := read(t.Context(), s, f, 0, 1)
	require.ErrorContains(t, err, "has not answered")

	writer, err := os.OpenFile(pack, os.O_WRONLY, 0)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	require.NoError(t, <-stuck)
	require.NoError(t, s.Hung())
	require.NoError(t, s.Prove(t.Context()))
}
