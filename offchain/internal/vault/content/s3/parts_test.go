package s3_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

func (e *endpoint) attributes(key string, input sdk.GetObjectAttributesInput) *sdk.GetObjectAttributesOutput {
	e.t.Helper()
	if input.Bucket, input.Key = bucket, &key; input.ObjectAttributes == nil {
		input.ObjectAttributes = types.ObjectAttributesEtag.Values()
	}
	return must(e.GetObjectAttributes(e.t.Context(), &input))(e.t)
}

func TestAnObjectRemembersItsParts(t *testing.T) {
	const cut = 5*mebibyte + 1
	e, content := newEndpoint(t, options{}), treetest.Content(1, cut+9)
	u := e.begin("source", sdk.CreateMultipartUploadInput{ChecksumAlgorithm: types.ChecksumAlgorithmCrc32})
	parts := []types.CompletedPart{u.part(2, content[:cut]), u.part(7, content[cut:])}
	done := must(u.complete(parts...))(t)
	require.Equal(t, 200, e.do("PUT", "/bucket/k", "", "X-Amz-Copy-Source", "bucket/source").status)
	e.flush()

	for i, at := range [][2]int{{0, cut}, {cut, len(content)}} {
		number, wantRange := aws.Int32(int32(i+1)), fmt.Sprintf("bytes %d-%d/%d", at[0], at[1]-1, len(content))
		out := must(e.GetObject(t.Context(), &sdk.GetObjectInput{Bucket: bucket, Key: aws.String("k"), PartNumber: number}))(t)
		require.True(t, bytes.Equal(content[at[0]:at[1]], must(io.ReadAll(out.Body))(t)))
		require.Equal(t, []any{int32(2), wantRange, done.ETag, parts[i].ChecksumCRC32}, []any{*out.PartsCount, *out.ContentRange, out.ETag, out.ChecksumCRC32})
		head := e.do("HEAD", fmt.Sprint("/bucket/k?partNumber=", i+1), "")
		require.Equal(t, []any{206, fmt.Sprint(at[1] - at[0])}, []any{head.status, head.header.Get("Content-Length")})

		page := e.attributes("k", sdk.GetObjectAttributesInput{MaxParts: aws.Int32(1), PartNumberMarker: aws.String(fmt.Sprint(i))}).ObjectParts
		require.Equal(t, []types.ObjectPart{{PartNumber: number, Size: aws.Int64(int64(at[1] - at[0])), ChecksumCRC32: parts[i].ChecksumCRC32}}, page.Parts)
		require.Equal(t, []any{int32(2), i == 0, fmt.Sprint(i + 1)}, []any{*page.TotalPartsCount, *page.IsTruncated, *page.NextPartNumberMarker})
	}
	checksum := e.attributes("k", sdk.GetObjectAttributesInput{}).Checksum
	require.Equal(t, []any{*done.ChecksumCRC32, types.ChecksumTypeComposite}, []any{*checksum.ChecksumCRC32 + "-2", checksum.ChecksumType})
	require.Nil(t, e.requireObject("k", content).PartsCount)

	beyond := e.do("GET", "/bucket/k?partNumber=3", "")
	require.Equal(t, []any{416, "InvalidPartNumber"}, []any{beyond.status, beyond.code})
	require.Equal(t, "InvalidRequest", e.do("GET", "/bucket/k?partNumber=1", "", "Range", "bytes=0-1").code)
	for _, number := range []string{"", "0", "10001", "x"} {
		require.Equal(t, "InvalidArgument", e.do("GET", "/bucket/k?partNumber="+number, "").code, number)
	}

	u = e.begin("plain", sdk.CreateMultipartUploadInput{})
	must(u.complete(u.part(1, []byte("x"))))(t)
	page := e.attributes("plain", sdk.GetObjectAttributesInput{}).ObjectParts
	require.EqualValues(t, 1, *page.TotalPartsCount)
	require.Empty(t, page.Parts, "parts without checksums are only counted")
}

func TestAnObjectWithoutAListOfPartsIsOnePart(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", []byte("0123456789"))
	e.put("empty", nil)
	e.flush()
	record, _, err := e.home.Lookup("bucket/k")
	require.NoError(t, err)
	record.Path, record.Metadata = "bucket/unlisted", map[string]string{"Etag": strings.Repeat("0", 32) + "-2"}
	require.NoError(t, e.home.Write(t.Context(), tree.Hooks{}, func(b *tree.Batch) error { return b.Add(record) }))

	for _, key := range []string{"k", "unlisted"} {
		a := e.do("GET", "/bucket/"+key+"?partNumber=1", "")
		require.Equal(t, []any{206, "0123456789", "bytes 0-9/10", ""}, []any{a.status, a.body, a.header.Get("Content-Range"), a.header.Get("X-Amz-Mp-Parts-Count")})
		require.Equal(t, "InvalidPartNumber", e.do("GET", "/bucket/"+key+"?partNumber=2", "").code)
		require.Nil(t, e.attributes(key, sdk.GetObjectAttributesInput{}).ObjectParts)
	}
	require.Equal(t, 200, e.do("GET", "/bucket/empty?partNumber=1", "").status)
}

func TestAttributesAreThoseAskedFor(t *testing.T) {
	e := newEndpoint(t, options{})
	etag := e.put("k", nil)
	all, head := e.attributes("k", sdk.GetObjectAttributesInput{}), e.requireObject("k", nil)
	require.Equal(t,
		[]any{strings.Trim(etag, `"`), int64(0), types.StorageClassStandard, head.LastModified, head.ChecksumCRC32, types.ChecksumTypeFullObject},
		[]any{*all.ETag, *all.ObjectSize, all.StorageClass, all.LastModified, all.Checksum.ChecksumCRC32, all.Checksum.ChecksumType})
	ask := func(key, names string, headers ...string) answer {
		return e.do("GET", "/bucket/"+key+"?attributes", "", append(headers, "X-Amz-Object-Attributes", names)...)
	}
	require.Regexp(t, `<GetObjectAttributesResponse [^>]+><ObjectSize>0</ObjectSize></GetObjectAttributesResponse>$`, ask("k", "ObjectSize").body)
	require.Equal(t, 304, ask("k", "ETag", "If-None-Match", etag).status)
	require.Equal(t, "NoSuchKey", ask("none", "ETag").code)
	for _, a := range []answer{ask("k", ""), ask("k", "ETag,Colour"), ask("k", "ObjectParts", "X-Amz-Max-Parts", "-1")} {
		require.Equal(t, "InvalidArgument", a.code)
	}
}
