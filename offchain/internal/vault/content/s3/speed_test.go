package s3_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

// BenchmarkSmallPut sends what rclone does for each small file, a put and a head. It uses no socket, so that a profile shows the endpoint's own work.
func BenchmarkSmallPut(b *testing.B) {
	home := treetest.New(b, 6).NewHome()
	spool, err := staging.OpenSpool(b.Context(), home.Tree, staging.SpoolConfig{})
	require.NoError(b, err)
	defer func() { require.NoError(b, spool.Close()) }()
	server := s3.NewServer(s3.Config{Tree: home.Tree, Spool: spool, Credentials: credentials, Log: slog.New(slog.DiscardHandler)})
	signer, content := newSigner(), treetest.Content(1, 4<<10)
	send := func(method, target string, body []byte) {
		r, w := httptest.NewRequestWithContext(server.ConnContext(b.Context(), new(net.TCPConn)), method, "http://vault"+target, bytes.NewReader(body)), httptest.NewRecorder()
		r.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
		require.NoError(b, signer.SignHTTP(b.Context(), signing, r, "UNSIGNED-PAYLOAD", "s3", region, time.Now()))
		server.Handler.ServeHTTP(w, r)
		require.Equal(b, http.StatusOK, w.Code)
	}
	send("PUT", "/bucket", nil)
	var sent atomic.Int64
	b.SetParallelism(2)
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			target := fmt.Sprint("/bucket/", sent.Add(1))
			send("PUT", target, content)
			send("HEAD", target, nil)
		}
	})
}
