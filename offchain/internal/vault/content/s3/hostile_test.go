package s3_test

import (
	"fmt"
	"log/slog"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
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

// at returns an endpoint that shows the vault as it was.
func (e *endpoint) at(when string) *endpoint {
	past := *e
	past.Client, past.server = nil, httptest.NewUnstartedServer(nil)
	past.server.Config = s3.NewServer(s3.Config{Tree: must(e.home.AtText(when))(e.t), Credentials: credentials, NamedKeys: e.named, Log: slog.New(slog.DiscardHandler)})
	past.server.Start()
	e.t.Cleanup(past.server.Close)
	return &past
}

func (e *endpoint) newestChange() string {
	changes := must(e.home.History())(e.t).List()
	return history.FormatID(changes[len(changes)-1].ID)
}

func TestTheVaultAsItWasAnswersEveryReadAndRefusesEveryWrite(t *testing.T) {
	e := newEndpoint(t, options{format2: true})
	upload := e.fill("mine")
	e.flush()
	past := e.at(e.newestChange())
	require.Equal(t, 200, e.do("PUT", "/mine/k", "staged").status)
	require.Equal(t, 200, e.do("PUT", "/later", "").status)
	before := e.contents("mine", upload)
	for name, s := range samples {
		switch a := s.send(past, "mine", "mine", upload); {
		case s.writes:
			require.Equal(t, "AccessDenied", a.code, name)
		case name == "ListParts":
			require.Equal(t, "NoSuchUpload", a.code)
		default:
			requireAllowed(t, name, a)
			require.NotRegexp(t, "staged|later|"+upload, a.body, name)
		}
	}
	require.Equal(t, "of mine", past.do("GET", "/mine/k", "").body)
	require.Equal(t, before, e.contents("mine", upload))
	require.Equal(t, "AccessDenied", past.withKey("one", access.Rights{Bucket: *bucket}).do("GET", "/mine/k", "").code)
}

func TestNothingOverS3ShortensHistory(t *testing.T) {
	e := newEndpoint(t, options{format2: true})
	upload := e.fill("mine")
	e.flush()
	good, settings := e.newestChange(), e.home.Settings()
	for name, s := range samples {
		if s.writes {
			s.send(e, "mine", "mine", upload)
			require.NoError(t, e.home.Flush(t.Context()), name)
		}
	}
	e.do("PUT", "/mine", "") // The samples come in any order, so they may have deleted the bucket.
	for _, key := range []string{"k", "u", "copy"} {
		require.Equal(t, 204, e.do("DELETE", "/mine/"+key+"?versionId=null", "").status)
	}
	require.Equal(t, 204, e.do("DELETE", "/mine", "").status)
	for i := range 10 {
		e.put("junk", treetest.Content(uint64(i), 1000))
		e.flush()
	}
	e.network.Advance(29 * 24 * time.Hour)
	require.Positive(t, must(e.home.Compact(t.Context()))(t))
	must(upkeep.New(e.network.Client, upkeep.Config{}).Pass(t.Context()))(t)

	e.stop()
	e.home.Restore(nil)
	e.start()
	require.Equal(t, settings, e.home.Settings())
	require.Equal(t, "NoSuchBucket", e.do("GET", "/mine/k", "").code)
	require.Equal(t, "of mine", e.at(good).do("GET", "/mine/k", "").body)
}
