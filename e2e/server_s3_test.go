package e2e

import (
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/stretchr/testify/require"
)

func TestServerRunsADealOnAFlakyBucket(t *testing.T) {
	t.Parallel()
	memory := s3mem.New()
	require.NoError(t, memory.CreateBucket("chunks"))
	bucket := gofakes3.New(memory).Server()
	var mu sync.Mutex
	random, failures := rand.New(rand.NewPCG(1, 2)), 0
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		fail := random.IntN(8) == 0
		if fail {
			failures++
		}
		mu.Unlock()
		if fail {
			http.NotFound(w, r) // as a gateway does that has lost its way to the bucket
		} else {
			bucket.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(endpoint.Close)

	n := startNetwork(t, netOptions{noServer: true})
	const credentials = "export AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=hunter2 AWS_EC2_METADATA_DISABLED=true " +
		"AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null AWS_PROFILE="
	server := n.startServer(credentials, "--store", "s3://chunks/cumulus?region=us-east-1&use_path_style=true&endpoint="+endpoint.URL)
	path := randomFile(t, "in a bucket", 12<<20)
	id := n.put(path, "--rounds=4", "--interval=2", "--samples=30", serverPatience)
	n.run("server", "server", "scrub").fails("pass that with --store")
	n.requireServerPaid(id)
	require.NotContains(t, n.requireFetches(id, path).stdout, "epaired")
	server.stop(syscall.SIGTERM).ok()

	objects, err := memory.ListBucket("chunks", &gofakes3.Prefix{}, gofakes3.ListBucketPage{})
	require.NoError(t, err)
	packs := slices.DeleteFunc(objects.Contents, func(object *gofakes3.Content) bool { return !strings.HasSuffix(object.Key, ".pack") })
	require.Len(t, packs, 2, "chunks are packed")
	require.Empty(t, n.serverPacks())
	require.NotContains(t, n.log("server"), "lost data")
	require.NotContains(t, n.log("server"), "hunter2")
	mu.Lock()
	defer mu.Unlock()
	require.Positive(t, failures)
}
