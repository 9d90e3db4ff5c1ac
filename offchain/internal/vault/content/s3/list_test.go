package s3_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"
)

// listAll pages through one of the two listings, and returns the keys and the common prefixes.
func (e *endpoint) listAll(prefix, delimiter string, limit int32, first bool) (names []string) {
	e.t.Helper()
	for next, more := (*string)(nil), true; more; {
		var objects []types.Object
		var prefixes []types.CommonPrefix
		if first {
			out := must(e.ListObjects(e.t.Context(), &sdk.ListObjectsInput{Bucket: bucket, Prefix: &prefix, Delimiter: &delimiter, MaxKeys: &limit, Marker: next}))(e.t)
			if objects, prefixes, next, more = out.Contents, out.CommonPrefixes, out.NextMarker, *out.IsTruncated; more && delimiter == "" {
				next = objects[len(objects)-1].Key
			}
		} else {
			out := must(e.ListObjectsV2(e.t.Context(), &sdk.ListObjectsV2Input{Bucket: bucket, Prefix: &prefix, Delimiter: &delimiter, MaxKeys: &limit, ContinuationToken: next}))(e.t)
			objects, prefixes, next, more = out.Contents, out.CommonPrefixes, out.NextContinuationToken, *out.IsTruncated
			require.Equal(e.t, aws.Int32(int32(len(objects)+len(prefixes))), out.KeyCount)
		}
		var page []string
		for _, o := range objects {
			page = append(page, *o.Key)
		}
		for _, p := range prefixes {
			page = append(page, *p.Prefix)
		}
		require.LessOrEqual(e.t, len(page), int(limit))
		names = append(names, slices.Sorted(slices.Values(page))...)
	}
	return names
}

// listVersions is listAll for the listing of versions.
func (e *endpoint) listVersions(prefix, delimiter string, limit int32) (names []string) {
	e.t.Helper()
	input := &sdk.ListObjectVersionsInput{Bucket: bucket, Prefix: &prefix, Delimiter: &delimiter, MaxKeys: &limit}
	for pages := sdk.NewListObjectVersionsPaginator(e, input); pages.HasMorePages(); {
		page := must(pages.NextPage(e.t.Context()))(e.t)
		require.LessOrEqual(e.t, len(page.Versions)+len(page.CommonPrefixes), int(limit))
		for _, v := range page.Versions {
			require.Equal(e.t, []any{"null", true, "cumulus"}, []any{*v.VersionId, *v.IsLatest, *v.Owner.DisplayName})
			names = append(names, *v.Key)
		}
		for _, p := range page.CommonPrefixes {
			names = append(names, *p.Prefix)
		}
	}
	return slices.Sorted(slices.Values(names))
}

func TestTheNullVersionIsTheObject(t *testing.T) {
	e, null := newEndpoint(t, options{}), aws.String("null")
	etag := e.put("a b", []byte("content"))
	e.put("c", nil)
	page := must(e.ListObjectVersions(t.Context(), &sdk.ListObjectVersionsInput{Bucket: bucket, MaxKeys: aws.Int32(1), EncodingType: types.EncodingTypeUrl}))(t)
	require.Equal(t, []any{"a%20b", "a%20b", etag, int64(7)}, []any{*page.NextKeyMarker, *page.Versions[0].Key, *page.Versions[0].ETag, *page.Versions[0].Size})
	require.Equal(t, null, must(e.HeadObject(t.Context(), &sdk.HeadObjectInput{Bucket: bucket, Key: aws.String("c"), VersionId: null}))(t).VersionId)

	require.Equal(t, null, must(e.DeleteObject(t.Context(), &sdk.DeleteObjectInput{Bucket: bucket, Key: aws.String("c"), VersionId: null}))(t).VersionId)
	out := must(e.DeleteObjects(t.Context(), &sdk.DeleteObjectsInput{Bucket: bucket, Delete: &types.Delete{Objects: []types.ObjectIdentifier{{Key: aws.String("a b"), VersionId: null}}}}))(t)
	require.Equal(t, []types.DeletedObject{{Key: aws.String("a b"), VersionId: null}}, out.Deleted)
	require.Empty(t, e.listVersions("", "", 10))
}

func TestBucketsAreListedInPages(t *testing.T) {
	e, want := newEndpoint(t, options{}), []string{"abc", "abc-d", "abc.e"} // As folders, abc/ sorts last.
	for _, name := range want {
		require.Equal(t, 200, e.do("PUT", "/"+name, "").status)
	}
	var names []string
	for pages := sdk.NewListBucketsPaginator(e, &sdk.ListBucketsInput{Prefix: aws.String("a"), MaxBuckets: aws.Int32(1)}); pages.HasMorePages(); {
		page := must(pages.NextPage(t.Context()))(t)
		require.Len(t, page.Buckets, 1)
		names = append(names, *page.Buckets[0].Name)
	}
	require.Equal(t, want, names)
}

func TestListingsAgreeWithAModel(t *testing.T) {
	e, random, keys := newEndpoint(t, options{}), rand.New(rand.NewPCG(1, 2)), map[string]bool{}
	word := func(least, most int) string {
		letters := make([]byte, least+random.IntN(most-least+1))
		for i := range letters {
			letters[i] = "ab/-"[random.IntN(4)]
		}
		return string(letters)
	}
	require.Equal(t, 200, e.do("PUT", "/bucket2", "").status)
	require.Equal(t, 200, e.do("PUT", "/bucket2/a", "of another bucket").status)
	for round := range 12 {
		for range 25 {
			if key := word(1, 4); keys[key] {
				must(e.DeleteObject(t.Context(), &sdk.DeleteObjectInput{Bucket: bucket, Key: &key}))(t)
				delete(keys, key)
			} else {
				e.put(key, nil)
				keys[key] = true
			}
		}
		if round%3 == 1 {
			e.flush()
		}
		for range 6 {
			prefix, delimiter := word(0, 2), word(0, 2)
			want := map[string]bool{}
			for key := range keys {
				if rest, under := strings.CutPrefix(key, prefix); under {
					if head, _, cut := strings.Cut(rest, delimiter); cut && delimiter != "" {
						key = prefix + head + delimiter
					}
					want[key] = true
				}
			}
			got := e.listAll(prefix, delimiter, 1+random.Int32N(20), random.IntN(2) == 0)
			require.Equal(t, slices.Sorted(maps.Keys(want)), got, "prefix %q, delimiter %q", prefix, delimiter)
			require.Equal(t, got, e.listVersions(prefix, delimiter, 7), "prefix %q, delimiter %q", prefix, delimiter)
		}
	}
	sorted := slices.Sorted(maps.Keys(keys))
	after := must(e.ListObjectsV2(t.Context(), &sdk.ListObjectsV2Input{Bucket: bucket, StartAfter: &sorted[4]}))(t)
	require.Equal(t, sorted[5], *after.Contents[0].Key)
}
