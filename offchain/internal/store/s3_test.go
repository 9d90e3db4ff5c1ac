package store

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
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

func TestBucketQuota(t *testing.T) {
	fake := startFakeS3(t)
	s := open(t, fake.url)
	fake.fault.Store(new(answer(http.StatusForbidden, "QuotaExceeded")))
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
	fake.fault.Store(&late)
	require.NoError(t, s.WritePack(ctx, File{Chunks: 1, RecordSize: 1, PackRecords: 1}, 0, []byte{0}))
	require.True(t, landed.Load())
}
