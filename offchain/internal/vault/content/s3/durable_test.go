package s3_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

var durable = options{format2: true, spool: staging.SpoolConfig{Durable: true}}

// stamps lists the write that each path has in a home.
func stamps(t *testing.T, h *treetest.Home) map[string]volume.Stamp {
	require.NoError(t, h.Refresh(t.Context()))
	all := map[string]volume.Stamp{}
	require.NoError(t, h.Walk(t.Context(), volume.Record{Kind: volume.Folder}, func(r volume.Record) error {
		all[r.Path] = r.Stamp
		return nil
	}))
	return all
}

func TestEveryDurableWriteIsOnChainWhenItIsAcknowledged(t *testing.T) {
	e := newEndpoint(t, durable)
	other, upload := e.network.NewHome(), e.fill("mine")
	before := stamps(t, other)
	requireSealed := func(what string, a answer) {
		require.Less(t, a.status, 300, what)
		after := stamps(t, other)
		require.NotEqual(t, before, after, what)
		require.Equal(t, stamps(t, e.home), after, what)
		before = after
	}
	for _, name := range []string{"PutObjectTagging", "DeleteObjectTagging", "CopyObject", "CompleteMultipartUpload", "DeleteObject", "PutObject", "DeleteObjects"} {
		requireSealed(name, samples[name].send(e, "mine", "mine", upload))
	}
	for _, name := range []string{"CreateBucket", "DeleteBucket"} {
		requireSealed(name, samples[name].send(e, "new", "", ""))
	}

	volumes := len(e.network.Live())
	upload = *must(e.CreateMultipartUpload(t.Context(), &sdk.CreateMultipartUploadInput{Bucket: bucket, Key: new("parts")}))(t).UploadId
	require.Equal(t, 200, e.do("PUT", "/bucket/parts?partNumber=1&uploadId="+upload, "part").status)
	require.Equal(t, 204, e.do("DELETE", "/bucket/parts?uploadId="+upload, "").status)
	require.Len(t, e.network.Live(), volumes, "an open upload waits for nothing")
}

func TestDurableWritesThatWaitTogetherShareAVolume(t *testing.T) {
	const writes = 80 // That is more than are served at once.
	e := newEndpoint(t, durable)
	volumes, proceed := len(e.network.Live()), make(chan struct{})
	e.home.Process.Intercept(func(placementtest.Call) error {
		<-proceed
		return nil
	})
	want, answered := map[string][]byte{}, atomic.Int32{}
	var clients sync.WaitGroup
	for i := range writes {
		key, content := fmt.Sprint(i), treetest.Content(uint64(i), 100)
		want["bucket/"+key] = content
		clients.Go(func() {
			e.put(key, content)
			answered.Add(1)
		})
	}
	require.Eventually(t, func() bool { return must(e.home.Stage().Contents(t.Context()))(t).Written == writes }, time.Minute, 5*time.Millisecond)
	e.requireObject("0", want["bucket/0"])
	require.Zero(t, answered.Load())
	close(proceed)
	clients.Wait()
	require.LessOrEqual(t, len(e.network.Live()), volumes+2)
	e.network.NewHome().RequireFiles(want)
}

func TestADurableWriteThatCannotBeSealedIsNeverAcknowledged(t *testing.T) {
	e := newEndpoint(t, durable)
	e.put("old", []byte("old"))
	var down atomic.Bool
	down.Store(true)
	e.home.Process.Intercept(func(placementtest.Call) error {
		if down.Load() {
			return placementtest.ErrCrash
		}
		return nil
	})
	requireUnavailable := func(a answer, text string) {
		t.Helper()
		require.Equal(t, http.StatusServiceUnavailable, a.status)
		require.Contains(t, a.body, text)
	}
	requireUnavailable(e.do("PUT", "/new", ""), "only staged")
	requireUnavailable(e.do("PUT", "/bucket/refused", "x"), "none is taken")
	e.requireAbsent("refused")
	// These retries change nothing, and must not succeed for that reason.
	requireUnavailable(e.do("PUT", "/new", ""), "only staged")
	for range 2 {
		requireUnavailable(e.do("DELETE", "/bucket/old", ""), "only staged")
	}

	down.Store(false)
	require.Equal(t, 204, e.do("DELETE", "/bucket/old", "").status)
	e.put("k", []byte("new"))
	e.network.NewHome().RequireFiles(map[string][]byte{"bucket/k": []byte("new")})
}

func TestAWriteThatIsHeldBackFailsOnlyItsOwnAndLaterDeletions(t *testing.T) {
	e := newEndpoint(t, options{format2: true})
	e.put("damaged", treetest.Content(1, 200<<10))
	require.NoError(t, os.Remove(must(filepath.Glob(filepath.Join(e.home.Dir(), "stage", "*")))(t)[0]))
	e.options = durable
	e.restart()

	for range 2 {
		e.put("sound", []byte("sound"))
	}
	require.Equal(t, "ServiceUnavailable", e.do("PUT", "/bucket/copy", "", copySource, "bucket/damaged").code)
	require.Equal(t, "ServiceUnavailable", e.do("POST", "/bucket?delete", "<Delete><Object><Key>sound</Key></Object></Delete>").code)
	e.network.NewHome().RequireFiles(map[string][]byte{"bucket/sound": []byte("sound")})
}
