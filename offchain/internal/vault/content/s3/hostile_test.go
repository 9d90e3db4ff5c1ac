package s3_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A record that the stage or an index could not read back would take the other buckets' writes with it.
func TestNoKeyOrHeaderSpoilsTheStageOrAVolume(t *testing.T) {
	for _, format2 := range []bool{false, true} {
		t.Run(fmt.Sprint("format 2: ", format2), func(t *testing.T) {
			e := newEndpoint(t, options{format2: format2})
			holder := e.withKey("one", access.Rights{Bucket: *bucket})
			want := map[string][]byte{"other/k": []byte("k")}
			e.home.StageFile("other/k", want["other/k"])
			for _, key := range []string{"\x00", "a\x00", "a\x00\x00b", "a", "a/", "a//", "/", "..", "../other/k", "\n", "\U0010FFFF", strings.Repeat("/", 1024)} {
				a := holder.do("PUT", "/bucket/"+strings.ReplaceAll(url.PathEscape(key), "%2F", "/"), key, "Content-Type", strings.Repeat("\xff", 12<<10), "X-Amz-Meta-A", "\xfe\x80")
				require.Equal(t, 200, a.status, "%q: %s", key, a.body)
				want["bucket/"+key] = []byte(key)
			}
			require.NoError(t, e.home.CheckStage(t.Context()))
			e.flush()
			other := e.network.NewHome()
			require.Empty(t, other.Warnings())
			other.RequireFiles(want)
		})
	}
}

func TestAFullSpoolTakesOnlyDeletionsOfWhatExists(t *testing.T) {
	e := newEndpoint(t, options{spool: staging.SpoolConfig{Limit: 10 << 10, Wait: time.Nanosecond}})
	e.flush()
	for _, server := range e.network.Servers[:3] {
		e.network.Destroy(server)
	}
	e.stop()
	e.home.Restore(nil)
	e.start()
	require.NotEmpty(t, e.home.Unread())
	e.home.StageFile("bucket/junk", treetest.Content(1, 11<<10))

	require.Equal(t, "SlowDown", e.do("PUT", "/more", "").code)
	require.Equal(t, "SlowDown", e.do("DELETE", "/bucket/absent", "").code)
	require.Equal(t, 204, e.do("DELETE", "/bucket/junk", "").status)
}

func TestACopyIsNoHardLinkOfItsSource(t *testing.T) {
	e := newEndpoint(t, options{format2: true})
	e.home.StageRecord(volume.Record{Path: "bucket/k", Kind: volume.File, HardLink: "group"})
	require.Equal(t, 200, e.do("PUT", "/bucket/copy", "", copySource, "bucket/k").status)
	copied, _, err := e.home.Lookup("bucket/copy")
	require.NoError(t, err)
	require.Empty(t, copied.HardLink)
}
