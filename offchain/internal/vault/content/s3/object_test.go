package s3_test

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func etagOf(content []byte) string { return fmt.Sprintf(`"%x"`, md5.Sum(content)) }

func TestObjectsReadTheSameStagedAndSealed(t *testing.T) {
	for name, o := range map[string]options{"signed bodies": {}, "chunks and trailers": {tls: true}} {
		t.Run(name, func(t *testing.T) {
			e, files := newEndpoint(t, o), map[string][]byte{}
			for _, size := range []int{0, 1, 128 << 10, 128<<10 + 1, mebibyte, 2*mebibyte + 7} {
				key, content := fmt.Sprint("size/", size), treetest.Content(uint64(size), size)
				require.Equal(t, etagOf(content), e.put(key, content))
				files["bucket/"+key] = content
			}
			for range 2 {
				for path, content := range files {
					out := e.requireObject(strings.TrimPrefix(path, "bucket/"), content)
					require.Equal(t, etagOf(content), *out.ETag)
					require.NotNil(t, out.ChecksumCRC32, "which the SDK has checked")
				}
				e.flush()
			}
			require.Zero(t, e.stagedBytes())
			e.network.NewHome().RequireFiles(files)
		})
	}
}

func TestKeysNeedNotBePaths(t *testing.T) {
	e := newEndpoint(t, options{})
	keys := []string{"a", "a/b", "a//b", "a/", "/a", "../x", ".", "a b+c%20&d?e#f;g", "ünï/文", "<b>\"'", "line\nend\x01", strings.Repeat("k", 1024)}
	for _, key := range keys {
		e.put(key, []byte(key))
		source := url.PathEscape("bucket/" + key)
		must(e.CopyObject(t.Context(), &sdk.CopyObjectInput{Bucket: bucket, Key: aws.String("copy"), CopySource: &source}))(t)
		e.requireObject("copy", []byte(key))
	}
	e.flush()
	var listed []string
	for _, o := range must(e.ListObjectsV2(t.Context(), &sdk.ListObjectsV2Input{Bucket: bucket, EncodingType: types.EncodingTypeUrl}))(t).Contents {
		listed = append(listed, must(url.QueryUnescape(*o.Key))(t))
	}
	require.ElementsMatch(t, append(keys, "copy"), listed)
	for _, key := range keys {
		e.requireObject(key, []byte(key))
		must(e.DeleteObject(t.Context(), &sdk.DeleteObjectInput{Bucket: bucket, Key: &key}))(t)
		e.requireAbsent(key)
	}
}

func TestRangesAndConditions(t *testing.T) {
	e := newEndpoint(t, options{})
	etag := e.put("k", []byte("0123456789"))
	modified := e.do("HEAD", "/bucket/k", "").header.Get("Last-Modified")
	earlier := must(http.ParseTime(modified))(t).Add(-time.Second).Format(http.TimeFormat)
	for _, c := range []struct {
		headers []string
		status  int
		body    string
	}{
		{[]string{"Range", "bytes=2-4"}, 206, "234"},
		{[]string{"Range", "bytes=7-"}, 206, "789"},
		{[]string{"Range", "bytes=-2"}, 206, "89"},
		{[]string{"Range", "bytes=-99"}, 206, "0123456789"},
		{[]string{"Range", "bytes=0-9223372036854775807"}, 206, "0123456789"},
		{[]string{"Range", "bytes=10-"}, 416, ""},
		{[]string{"Range", "bytes=-0"}, 416, ""},
		{[]string{"Range", "bytes=0-1,3-4"}, 200, "0123456789"},
		{[]string{"Range", "bytes=4-2"}, 200, "0123456789"},
		{[]string{"Range", "bytes=15-1"}, 200, "0123456789"},
		{[]string{"Range", "bytes=-"}, 200, "0123456789"},
		{[]string{"Range", "bytes=a-b"}, 200, "0123456789"},
		{[]string{"Range", "bytes=--1"}, 200, "0123456789"},
		{[]string{"Range", "lines=1-2"}, 200, "0123456789"},
		{[]string{"Range", "bytes=8-99999999999999999999"}, 206, "89"},
		{[]string{"Range", "bytes=99999999999999999999-"}, 416, ""},
		{[]string{"Range", "bytes=2-4", "If-Range", etag}, 206, "234"},
		{[]string{"Range", "bytes=2-4", "If-Range", `"older"`}, 200, "0123456789"},
		{[]string{"If-Match", `"other", ` + etag, "If-Unmodified-Since", earlier}, 200, "0123456789"},
		{[]string{"If-Match", `"other"`}, 412, ""},
		{[]string{"If-Unmodified-Since", earlier}, 412, ""},
		{[]string{"If-None-Match", etag}, 304, ""},
		{[]string{"If-Modified-Since", modified}, 304, ""},
		{[]string{"If-Modified-Since", earlier}, 200, "0123456789"},
	} {
		a := e.do("GET", "/bucket/k", "", c.headers...)
		require.Equal(t, c.status, a.status, c.headers)
		if c.status < 400 {
			require.Equal(t, c.body, a.body, c.headers)
			require.Equal(t, etag, a.header.Get("ETag"))
		}
		head := e.do("HEAD", "/bucket/k", "", c.headers...)
		require.Equal(t, a.header.Get("Content-Range"), head.header.Get("Content-Range"), c.headers)
		require.Equal(t, c.status == 416, a.header.Get("Content-Range") == "bytes */10", c.headers)
		require.Equal(t, c.status, head.status, c.headers)
		if c.status < 300 {
			require.Equal(t, fmt.Sprint(len(c.body)), head.header.Get("Content-Length"), c.headers)
		}
	}
	require.Equal(t, "bytes 2-4/10", e.do("GET", "/bucket/k", "", "Range", "bytes=2-4").header.Get("Content-Range"))

	require.Equal(t, "PreconditionFailed", e.do("PUT", "/bucket/k", "new", "If-Match", `"other"`).code)
	require.Equal(t, "PreconditionFailed", e.do("DELETE", "/bucket/k", "", "If-Match", `"other"`).code)
	require.Equal(t, "NoSuchKey", e.do("PUT", "/bucket/none", "new", "If-Match", etag).code)
	require.Equal(t, "PreconditionFailed", e.do("PUT", "/bucket/c", "", "X-Amz-Copy-Source", "bucket/k", "X-Amz-Copy-Source-If-None-Match", etag).code)
	e.put("c", nil)
	require.Equal(t, "PreconditionFailed", e.do("PUT", "/bucket/c", "", "X-Amz-Copy-Source", "bucket/k", "If-None-Match", "*").code)
	e.requireObject("k", []byte("0123456789"))
	require.Equal(t, 200, e.do("PUT", "/bucket/k", "new", "If-Match", etag).status)
}

func TestOneOfManyWritersTakesALock(t *testing.T) {
	e := newEndpoint(t, options{})
	var writers sync.WaitGroup
	var won, lost atomic.Int32
	for range 24 {
		writers.Go(func() {
			switch code(e.PutObject(t.Context(), &sdk.PutObjectInput{Bucket: bucket, Key: aws.String("lock"), Body: strings.NewReader("mine"), IfNoneMatch: aws.String("*")})) {
			case "<nil>":
				won.Add(1)
			case "PreconditionFailed":
				lost.Add(1)
			}
		})
	}
	writers.Wait()
	require.Equal(t, []int32{1, 23}, []int32{won.Load(), lost.Load()})
	require.EqualValues(t, len("mine"), e.stagedBytes())
}

func TestMetadataAreKeptAndCopied(t *testing.T) {
	e, content := newEndpoint(t, options{tls: true}), treetest.Content(1, 300<<10)
	must(e.PutObject(t.Context(), &sdk.PutObjectInput{
		Bucket: bucket, Key: aws.String("k"), Body: bytes.NewReader(content),
		ContentType: aws.String("text/plain"), ContentEncoding: aws.String("br"), Metadata: map[string]string{"Colour": "deep blue"},
	}))(t)
	must(e.CopyObject(t.Context(), &sdk.CopyObjectInput{Bucket: bucket, Key: aws.String("same"), CopySource: aws.String("bucket/k")}))(t)
	must(e.CopyObject(t.Context(), &sdk.CopyObjectInput{
		Bucket: bucket, Key: aws.String("k"), CopySource: aws.String("/bucket/k"), MetadataDirective: types.MetadataDirectiveReplace, Metadata: map[string]string{"shape": "round"},
	}))(t)
	require.EqualValues(t, len(content), e.stagedBytes(), "a copy moves no data")
	e.flush()

	same, replaced := e.requireObject("same", content), e.requireObject("k", content)
	require.Equal(t, map[string]string{"colour": "deep blue"}, same.Metadata)
	require.Equal(t, []string{"text/plain", "br"}, []string{*same.ContentType, *same.ContentEncoding})
	require.Equal(t, map[string]string{"shape": "round"}, replaced.Metadata)
	require.Nil(t, replaced.ContentEncoding)
	require.Equal(t, etagOf(content), *replaced.ETag)
	require.Equal(t, "image/png", e.do("GET", "/bucket/k?response-content-type=image/png", "").header.Get("Content-Type"))
}

func TestS3SeesWhatTheCommandsWrite(t *testing.T) {
	e := newEndpoint(t, options{})
	require.NoError(t, e.home.Store(tree.Hooks{}, map[string][]byte{"My Photos/a/b.jpg": []byte("picture"), "top": []byte("in no bucket")}))
	require.NoError(t, e.home.Write(t.Context(), tree.Hooks{}, func(b *tree.Batch) error {
		return b.Add(volume.Record{Path: "bucket/empty/", Kind: volume.Folder}, volume.Record{Path: "bucket/link", Kind: volume.Link, Target: "../target", Modified: time.Unix(5, 6)})
	}))
	var names []string
	for _, b := range must(e.ListBuckets(t.Context(), &sdk.ListBucketsInput{}))(t).Buckets {
		names = append(names, *b.Name)
	}
	require.Equal(t, []string{"My Photos", "bucket"}, names)
	require.Equal(t, "picture", e.do("GET", "/My%20Photos/a/b.jpg", "").body)
	require.Equal(t, "BucketAlreadyOwnedByYou", e.do("PUT", "/My%20Photos", "").code)

	link := e.requireObject("link", []byte("../target"))
	require.Equal(t, []string{"inode/symlink", "5.000000006"}, []string{*link.ContentType, link.Metadata["mtime"]})
	e.requireAbsent("empty/")
	require.Equal(t, []string{"link"}, e.listAll("", "", 10, false))
	require.Equal(t, []string{"empty/", "link"}, e.listAll("", "/", 10, false))

	require.Equal(t, "BucketNotEmpty", e.do("DELETE", "/bucket", "").code)
	must(e.DeleteObjects(t.Context(), &sdk.DeleteObjectsInput{Bucket: bucket, Delete: &types.Delete{Objects: []types.ObjectIdentifier{{Key: aws.String("link")}, {Key: aws.String("none")}}}}))(t)
	require.Equal(t, 204, e.do("DELETE", "/bucket", "").status)
	require.Equal(t, 404, e.do("HEAD", "/bucket", "").status)
	require.Equal(t, "NoSuchBucket", e.do("PUT", "/bucket/k", "late").code)
}

func TestABucketMayHaveAnyNameThatS3Takes(t *testing.T) {
	e := newEndpoint(t, options{})
	for _, name := range []string{"my.photos", "example.co.uk", "a-1", strings.Repeat("b", 63)} {
		require.Equal(t, "/"+name, *must(e.CreateBucket(t.Context(), &sdk.CreateBucketInput{Bucket: &name}))(t).Location)
		must(e.HeadBucket(t.Context(), &sdk.HeadBucketInput{Bucket: &name}))(t)
	}
}

func TestAFullSpoolSaysSlowDown(t *testing.T) {
	e, content := newEndpoint(t, options{spool: staging.SpoolConfig{Limit: mebibyte, Wait: time.Nanosecond}}), string(treetest.Content(1, 600<<10))
	require.Equal(t, 200, e.do("PUT", "/bucket/first", content).status)
	refused := e.do("PUT", "/bucket/second", content)
	require.Equal(t, []any{503, "SlowDown"}, []any{refused.status, refused.code})
	require.Equal(t, "EntityTooLarge", e.do("PUT", "/bucket/second", content+content).code)
	e.requireAbsent("second")
	e.flush()
	require.Equal(t, 200, e.do("PUT", "/bucket/second", content).status)
}

func TestALostObjectIsAnErrorAndNotAShortBody(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", treetest.Content(1, 100<<10))
	e.flush()
	for _, server := range e.network.Servers[:3] {
		e.network.Destroy(server)
	}
	a := e.do("GET", "/bucket/k", "")
	require.Equal(t, []any{503, "ServiceUnavailable"}, []any{a.status, a.code})
	require.Contains(t, a.body, "is lost")
	require.Empty(t, e.do("GET", "/bucket/k", "", "Range", "bytes=1-2").header.Get("Content-Range"))
	require.Equal(t, 200, e.do("HEAD", "/bucket/k", "").status, "which reads no content")
}

func TestADeletionOutlastsAnOutage(t *testing.T) {
	e := newEndpoint(t, options{})
	setServers := func(behavior placementtest.Behavior) {
		for _, server := range e.network.Servers {
			e.network.Set(server, behavior)
		}
	}
	e.flush()
	require.NoError(t, e.network.NewHome().Store(tree.Hooks{}, map[string][]byte{"bucket/deleted": []byte("a"), "bucket/kept": []byte("b")}))
	setServers(placementtest.Withholding)
	require.NoError(t, e.home.Refresh(t.Context()))
	require.Len(t, e.home.Unread(), 1)
	require.Equal(t, 204, e.do("DELETE", "/bucket/deleted", "").status)

	setServers(placementtest.Honest)
	require.NoError(t, e.home.Refresh(t.Context()))
	e.flush()
	require.Equal(t, []string{"kept"}, e.listAll("", "", 10, false))
}
