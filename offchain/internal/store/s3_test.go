package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

type fault = func(w http.ResponseWriter, r *http.Request, bucket http.Handler)

func answer(status int, code string) fault {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body) // The answer is the same whatever came.
		w.Header().Set("X-Amz-Request-Id", "301")
		w.WriteHeader(status)
		fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
	}
}

// onPut limits a fault to writes.
func onPut(failure fault) *fault {
	return new(func(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
		if r.Method == http.MethodPut {
			failure(w, r, bucket)
		} else {
			bucket.ServeHTTP(w, r)
		}
	})
}

// keepFraming stores a body as it came, as buckets from before trailing checksums do.
func keepFraming(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
	r.Header = http.Header{"Content-Length": r.Header["Content-Length"]}
	bucket.ServeHTTP(w, r)
}

func hang(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
	_, _ = io.Copy(io.Discard, r.Body) // Only then does the server notice the client leave.
	<-r.Context().Done()
}

// cutShort sends less of an answer than it announces.
func cutShort(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
	whole := httptest.NewRecorder()
	bucket.ServeHTTP(whole, r)
	maps.Copy(w.Header(), whole.Header())
	w.WriteHeader(whole.Code)
	_, _ = w.Write(whole.Body.Bytes()[:min(whole.Body.Len(), 500)]) // The client is meant to fail.
}

func TestFailingBucketIsNotLostData(t *testing.T) {
	// The store's own retries are under test, and the SDK's would add seconds.
	t.Setenv("AWS_MAX_ATTEMPTS", "1")
	fake := startFakeS3(t)
	s := open(t, fake.url)
	f, data := put(t, s)
	for name, failure := range map[string]fault{
		"throttled":      answer(http.StatusServiceUnavailable, "SlowDown"),
		"forbidden":      answer(http.StatusForbidden, "AccessDenied"),
		"bucket missing": answer(http.StatusNotFound, "NoSuchBucket"),
		"proxy's 404":    func(w http.ResponseWriter, r *http.Request, _ http.Handler) { http.NotFound(w, r) },
		"silent":         hang,
		"cut short":      cutShort,
	} {
		t.Run(name, func(t *testing.T) {
			s.attempt, s.patience = 20*time.Millisecond, 50*time.Millisecond
			fake.fault.Store(&failure)
			_, _, err := read(t.Context(), s, f, 0, 10)
			require.ErrorIs(t, err, ErrUnavailable)

			var requests atomic.Int32
			flaky := func(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
				if requests.Add(1)%3 == 1 {
					failure(w, r, bucket)
				} else {
					bucket.ServeHTTP(w, r)
				}
			}
			s.patience = time.Minute
			fake.fault.Store(&flaky)
			require.NoError(t, s.WritePack(t.Context(), f, 8, data[8000:]))
			found, lost, err := read(t.Context(), s, f, 0, 10)
			require.NoError(t, err)
			require.Empty(t, lost)
			require.Equal(t, data, found)
		})
	}
}

func TestBucketThatKeepsFramingIsCaughtBeforeItHoldsAnything(t *testing.T) {
	fake := startFakeS3(t)
	fake.fault.Store(onPut(keepFraming))
	framed, err := Open(t.Context(), strings.TrimSuffix(fake.url, plainBodies))
	require.NoError(t, err)
	_, err = framed.Create(t.Context(), "server")
	require.ErrorIs(t, err, ErrUnavailable)
	require.ErrorContains(t, err, plainBodies[1:])
	_, err = framed.Identity(t.Context())
	require.ErrorIs(t, err, ErrMissing)

	// The way out that the error names works.
	s := open(t, fake.url)
	f, data := put(t, s)
	found, _, err := read(t.Context(), s, f, 0, 10)
	require.NoError(t, err)
	require.Equal(t, data, found)

	// And so is one that begins to keep it later.
	framed.Expect(*s.trust.expected.Load())
	require.ErrorIs(t, framed.Prove(t.Context()), ErrUnavailable)
	require.ErrorIs(t, framed.Put(t.Context(), f.ID, "note", []byte("note")), ErrUnavailable)
	require.NoError(t, framed.WritePack(t.Context(), f, 4, data[4000:8000]))
	present, err := framed.Present(t.Context(), f)
	require.NoError(t, errors.Join(err, framed.Close()))
	require.EqualValues(t, 4, present)
}

func TestBucketThatTakesNoWritesFailsItsProof(t *testing.T) {
	fake := startFakeS3(t)
	s := open(t, fake.url)
	s.patience = 0
	f, data := put(t, s)
	for name, failure := range map[string]fault{
		"read-only": answer(http.StatusForbidden, "AccessDenied"),
		"forgetful": func(_ http.ResponseWriter, r *http.Request, _ http.Handler) { _, _ = io.Copy(io.Discard, r.Body) },
	} {
		fake.fault.Store(onPut(failure))
		require.ErrorIs(t, s.Put(t.Context(), f.ID, "note", []byte(name)), ErrUnavailable, name)
		require.ErrorIs(t, s.Prove(t.Context()), ErrUnavailable, name)
		found, _, err := read(t.Context(), s, f, 0, 10)
		require.NoError(t, err)
		require.Equal(t, data, found)
		fake.fault.Store(nil)
		require.NoError(t, s.Prove(t.Context()))
	}
}

func TestGatewaysNotFoundDeletesNothing(t *testing.T) {
	fake := startFakeS3(t)
	s := open(t, fake.url)
	f, _ := put(t, s)
	fake.fault.Store(new(func(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
		if r.Method == http.MethodHead {
			bucket = http.NotFoundHandler()
		}
		bucket.ServeHTTP(w, r)
	}))
	require.ErrorIs(t, s.Delete(t.Context(), f.ID), ErrUnavailable)
}

func TestListingReadsEveryPage(t *testing.T) {
	fake := startFakeS3(t)
	s := open(t, fake.url)
	want := map[por.FileID]bool{}
	for range 5 {
		f, _ := put(t, s)
		want[f.ID] = true
	}
	fake.fault.Store(new(func(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
		r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "max-keys=1000", "max-keys=2", 1)
		bucket.ServeHTTP(w, r)
	}))
	files, err := s.Files(t.Context())
	require.NoError(t, err)
	require.Equal(t, want, files)
}

func TestBucketQuota(t *testing.T) {
	fake := startFakeS3(t)
	s := open(t, fake.url)
	fake.fault.Store(onPut(answer(http.StatusForbidden, "QuotaExceeded")))
	require.ErrorIs(t, s.WritePack(t.Context(), File{Chunks: 1, RecordSize: 1, PackRecords: 1}, 0, []byte{0}), ErrFull)
}

func TestCallerWhoLeavesAbandonsNoWrite(t *testing.T) {
	fake := startFakeS3(t)
	s := open(t, fake.url)
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	var landed atomic.Bool
	late := func(w http.ResponseWriter, r *http.Request, bucket http.Handler) {
		leave()
		time.Sleep(50 * time.Millisecond)
		landed.Store(true)
		bucket.ServeHTTP(w, r)
	}
	fake.fault.Store(onPut(late))
	require.NoError(t, s.WritePack(ctx, File{Chunks: 1, RecordSize: 1, PackRecords: 1}, 0, []byte{0}))
	require.True(t, landed.Load())
}
