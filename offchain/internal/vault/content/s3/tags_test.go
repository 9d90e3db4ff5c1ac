package s3_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

func (e *endpoint) tags(key string) map[string]string {
	e.t.Helper()
	tags := map[string]string{}
	for _, tag := range must(e.GetObjectTagging(e.t.Context(), &sdk.GetObjectTaggingInput{Bucket: bucket, Key: &key}))(e.t).TagSet {
		tags[*tag.Key] = *tag.Value
	}
	return tags
}

// putTags takes keys and values in turn.
func (e *endpoint) putTags(key string, pairs ...string) (*sdk.PutObjectTaggingOutput, error) {
	set := []types.Tag{}
	for i := 0; i < len(pairs); i += 2 {
		set = append(set, types.Tag{Key: &pairs[i], Value: &pairs[i+1]})
	}
	return e.PutObjectTagging(e.t.Context(), &sdk.PutObjectTaggingInput{Bucket: bucket, Key: &key, Tagging: &types.Tagging{TagSet: set}})
}

func TestTagsComeWithEveryKindOfWrite(t *testing.T) {
	e, want := newEndpoint(t, options{}), map[string]string{"a b": "c&d=<é>", "empty": ""}
	header := aws.String("empty&a+b=" + url.QueryEscape(want["a b"]))
	must(e.PutObject(t.Context(), &sdk.PutObjectInput{Bucket: bucket, Key: aws.String("put"), Tagging: header, Metadata: map[string]string{"tagging": "mine"}}))(t)
	u := e.begin("parts", sdk.CreateMultipartUploadInput{Tagging: header})
	must(u.complete(u.part(1, []byte("x"))))(t)
	copyTo := func(key string, headers ...string) {
		require.Equal(t, 200, e.do("PUT", "/bucket/"+key, "", append(headers, "X-Amz-Copy-Source", "bucket/put")...).status)
	}
	copyTo("copy", "X-Amz-Metadata-Directive", "REPLACE", "X-Amz-Tagging", "only=with+REPLACE")
	copyTo("replaced", "X-Amz-Tagging-Directive", "REPLACE", "X-Amz-Tagging", "new=1")
	copyTo("cleared", "X-Amz-Tagging-Directive", "REPLACE", "X-Amz-Metadata-Directive", "REPLACE")
	e.flush()

	for _, key := range []string{"put", "parts", "copy"} {
		require.Equal(t, want, e.tags(key), key)
	}
	require.Equal(t, map[string]string{"new": "1"}, e.tags("replaced"))
	require.Empty(t, e.tags("cleared"))
	out := e.requireObject("put", nil)
	require.Equal(t, []any{int32(2), map[string]string{"tagging": "mine"}}, []any{*out.TagCount, out.Metadata})
	require.Empty(t, e.do("HEAD", "/bucket/put", "").header.Get("X-Amz-Tagging"))
	e.put("put", nil)
	require.Empty(t, e.tags("put"))
}

func TestChangingTagsChangesNothingElse(t *testing.T) {
	e, content := newEndpoint(t, options{}), []byte("content")
	require.NoError(t, e.home.Store(tree.Hooks{}, map[string][]byte{"bucket/sealed": content}))
	e.put("staged", content)
	e.network.Advance(time.Hour)
	for _, key := range []string{"staged", "sealed"} {
		before := e.requireObject(key, content)
		must(e.putTags(key, "old", "1"))(t)
		must(e.putTags(key, "new", "2"))(t)
		e.flush()
		require.Equal(t, map[string]string{"new": "2"}, e.tags(key))
		after := e.requireObject(key, content)
		require.Equal(t, []any{before.ETag, before.LastModified, before.Metadata, before.ContentType}, []any{after.ETag, after.LastModified, after.Metadata, after.ContentType})

		must(e.putTags(key, "new", "2"))(t)
		require.Zero(t, must(e.home.Stage().Contents(t.Context()))(t).Written, "the same tags are not written again")
		require.Equal(t, 204, e.do("DELETE", "/bucket/"+key+"?tagging", "").status)
		require.Empty(t, e.tags(key))
		require.Nil(t, e.requireObject(key, content).TagCount)
	}
	e.flush()
	must(e.home.Compact(t.Context()))(t)
	e.network.NewHome().RequireFiles(map[string][]byte{"bucket/sealed": content, "bucket/staged": content})
}

func TestTagsHaveTheLimitsOfS3(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", nil)
	var most []string
	for i := range 10 {
		most = append(most, fmt.Sprint(i, strings.Repeat("é", 127)), strings.Repeat("𠀀", 128))
	}
	must(e.putTags("k", most...))(t)
	for name, pairs := range map[string][]string{
		"too many": append(most, "one", "more"), "no key": {"", "v"}, "long key": {strings.Repeat("k", 129), "v"},
		"long value": {"k", strings.Repeat("𠀀", 128) + "v"}, "same key": {"k", "1", "k", "2"}, "two lines": {"k", "a\nb"},
	} {
		require.Equal(t, "InvalidTag", code(e.putTags("k", pairs...)), name)
	}
	for header, want := range map[string]string{"k=1&k=2": "InvalidTag", "k=%FF": "InvalidTag", "k=%": "InvalidArgument"} {
		require.Equal(t, want, e.do("PUT", "/bucket/k", "new", "X-Amz-Tagging", header).code, header)
	}
	for _, body := range []string{"", "<Tagging/>", "<Tagging><Tag><Key>k</Key></Tag></Tagging>"} {
		require.Equal(t, "MalformedXML", e.do("PUT", "/bucket/k?tagging", body).code, body)
	}
	require.Len(t, e.tags("k"), 10)
	require.Equal(t, "NoSuchKey", code(e.putTags("none", "k", "v")))
	require.Equal(t, "NoSuchKey", e.do("GET", "/bucket/none?tagging", "").code)
	must(e.putTags("k"))(t)
	require.Empty(t, e.tags("k"))
}
