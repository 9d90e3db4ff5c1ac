package s3_test

import (
	"bytes"
	"crypto/md5"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

type upload struct {
	*endpoint
	key, id *string
}

func (e *endpoint) begin(key string, input sdk.CreateMultipartUploadInput) upload {
	e.t.Helper()
	input.Bucket, input.Key = bucket, &key
	return upload{e, &key, must(e.CreateMultipartUpload(e.t.Context(), &input))(e.t).UploadId}
}

func (u upload) part(number int32, content []byte) types.CompletedPart {
	u.t.Helper()
	out := must(u.UploadPart(u.t.Context(), &sdk.UploadPartInput{Bucket: bucket, Key: u.key, UploadId: u.id, PartNumber: &number, Body: bytes.NewReader(content)}))(u.t)
	require.Equal(u.t, etagOf(content), *out.ETag)
	return types.CompletedPart{PartNumber: &number, ETag: out.ETag, ChecksumCRC32: out.ChecksumCRC32}
}

func (u upload) copyPart(number int32, source string, first, last int) types.CompletedPart {
	u.t.Helper()
	out := must(u.UploadPartCopy(u.t.Context(), &sdk.UploadPartCopyInput{
		Bucket: bucket, Key: u.key, UploadId: u.id, PartNumber: &number, CopySource: &source, CopySourceRange: aws.String(fmt.Sprintf("bytes=%d-%d", first, last)),
	}))(u.t)
	return types.CompletedPart{PartNumber: &number, ETag: out.CopyPartResult.ETag}
}

func (u upload) completion(parts ...types.CompletedPart) *sdk.CompleteMultipartUploadInput {
	return &sdk.CompleteMultipartUploadInput{Bucket: bucket, Key: u.key, UploadId: u.id, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts}}
}

func (u upload) complete(parts ...types.CompletedPart) (*sdk.CompleteMultipartUploadOutput, error) {
	return u.CompleteMultipartUpload(u.t.Context(), u.completion(parts...))
}

func TestAnUploadOutlivesTheProcessAndOutgrowsTheSpool(t *testing.T) {
	e := newEndpoint(t, options{tls: true, spool: staging.SpoolConfig{Limit: 6 * mebibyte}})
	content := treetest.Content(1, 10*mebibyte+3)
	u := e.begin("big", sdk.CreateMultipartUploadInput{ContentType: aws.String("video/mp4"), ChecksumAlgorithm: types.ChecksumAlgorithmCrc32, ChecksumType: types.ChecksumTypeFullObject})
	var parts []types.CompletedPart
	sums := md5.New()
	for run := range slices.Chunk(content, 5*mebibyte) {
		parts = append(parts, u.part(int32(2*len(parts)+1), run))
		sum := md5.Sum(run)
		sums.Write(sum[:])
		e.restart()
		e.flush()
		must(e.home.Compact(t.Context()))(t)
	}
	e.requireAbsent("big")

	completion := u.completion(parts...)
	completion.ChecksumCRC32 = aws.String("AAAAAA==")
	require.Equal(t, "BadDigest", code(e.CompleteMultipartUpload(t.Context(), completion)))
	completion.ChecksumCRC32 = aws.String(base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(content))))
	etag := fmt.Sprintf(`"%x-3"`, sums.Sum(nil))
	for range 2 { // The second time is a client's that missed the answer.
		out := must(e.CompleteMultipartUpload(t.Context(), completion))(t)
		require.Equal(t, []*string{&etag, completion.ChecksumCRC32}, []*string{out.ETag, out.ChecksumCRC32})
		e.restart()
	}
	out := e.requireObject("big", content)
	require.Equal(t, []string{etag, "video/mp4", *completion.ChecksumCRC32}, []string{*out.ETag, *out.ContentType, *out.ChecksumCRC32})
	require.Equal(t, 200, e.do("HEAD", "/bucket/big", "", "If-Match", etag).status)
	require.Equal(t, string(content[5*mebibyte-2:][:5]), e.do("GET", "/bucket/big", "", "Range", fmt.Sprintf("bytes=%d-%d", 5*mebibyte-2, 5*mebibyte+2)).body)
	e.flush()
	e.network.NewHome().RequireFiles(map[string][]byte{"bucket/big": content})
}

func TestCompletionChecksItsParts(t *testing.T) {
	e, content := newEndpoint(t, options{}), treetest.Content(1, 5*mebibyte)
	u := e.begin("k", sdk.CreateMultipartUploadInput{ChecksumAlgorithm: types.ChecksumAlgorithmCrc32})
	replaced := u.part(1, []byte("replaced"))
	first, second, third := u.part(1, content), u.part(2, []byte("small")), u.part(3, []byte("end"))
	wrongSum, missing := third, third
	wrongSum.ChecksumCRC32, missing.PartNumber = first.ChecksumCRC32, aws.Int32(4)

	require.Equal(t, "MalformedXML", code(u.complete()))
	require.Equal(t, "InvalidPartOrder", code(u.complete(third, first)))
	require.Equal(t, "InvalidPartOrder", code(u.complete(first, first)))
	require.Equal(t, "InvalidPart", code(u.complete(replaced)))
	require.Equal(t, "InvalidPart", code(u.complete(first, wrongSum)))
	require.Equal(t, "InvalidPart", code(u.complete(first, missing)))
	require.Equal(t, "EntityTooSmall", code(u.complete(first, second, third)))
	require.Equal(t, "InvalidArgument", e.do("PUT", "/bucket/k?partNumber=10001&uploadId="+*u.id, "x").code)
	require.Equal(t, "NoSuchUpload", e.do("PUT", "/bucket/other?partNumber=1&uploadId="+*u.id, "x").code)

	var sizes []int64
	for pages := sdk.NewListPartsPaginator(e, &sdk.ListPartsInput{Bucket: bucket, Key: u.key, UploadId: u.id, MaxParts: aws.Int32(2)}); pages.HasMorePages(); {
		for _, part := range must(pages.NextPage(t.Context()))(t).Parts {
			sizes = append(sizes, *part.Size)
		}
	}
	require.Equal(t, []int64{5 * mebibyte, 5, 3}, sizes)
	require.Regexp(t, `^.{8}-2$`, *must(u.complete(first, third))(t).ChecksumCRC32)
	require.Equal(t, "NoSuchUpload", code(u.complete(first, second)), "which is not what was completed")
	e.requireObject("k", append(content, "end"...))
}

func TestACopiedPartStagesOnlyWhatItCuts(t *testing.T) {
	e, content := newEndpoint(t, options{}), treetest.Content(1, 6*mebibyte)
	e.put("source", content)
	e.flush()
	u, fetched := e.begin("copy", sdk.CreateMultipartUploadInput{}), e.network.Traffic().Fetched
	aligned := u.copyPart(1, "bucket/source", 0, 5*mebibyte-1)
	require.Equal(t, []int64{0, fetched}, []int64{e.stagedBytes(), e.network.Traffic().Fetched})
	cut, inside := u.copyPart(2, "bucket/source", mebibyte-10, 6*mebibyte-6), u.copyPart(3, "bucket/source", 3, 9)
	require.EqualValues(t, 10+mebibyte-5+7, e.stagedBytes())
	require.Equal(t, etagOf(content[3:10]), *inside.ETag)
	require.Equal(t, "InvalidRange", e.do("PUT", "/bucket/copy?partNumber=4&uploadId="+*u.id, "", "X-Amz-Copy-Source", "bucket/source", "X-Amz-Copy-Source-Range", "bytes=0-6291456").code)

	// Only the open upload still uses the source's blobs.
	require.Equal(t, 204, e.do("DELETE", "/bucket/source", "").status)
	e.flush()
	must(e.home.Compact(t.Context()))(t)
	must(u.complete(aligned, cut, inside))(t)
	e.flush()
	e.network.NewHome().RequireFiles(map[string][]byte{"bucket/copy": slices.Concat(content[:5*mebibyte], content[mebibyte-10:6*mebibyte-5], content[3:10])})
}

func TestUploadsAreListedAbortedAndExpire(t *testing.T) {
	e := newEndpoint(t, options{})
	list := func(prefix, delimiter string) (names []string) {
		input := &sdk.ListMultipartUploadsInput{Bucket: bucket, Prefix: &prefix, Delimiter: &delimiter, MaxUploads: aws.Int32(1)}
		for pages := sdk.NewListMultipartUploadsPaginator(e, input); pages.HasMorePages(); {
			page := must(pages.NextPage(t.Context()))(t)
			for _, u := range page.Uploads {
				names = append(names, *u.Key)
			}
			for _, p := range page.CommonPrefixes {
				names = append(names, *p.Prefix)
			}
		}
		return names
	}
	require.Empty(t, list("", ""))
	var uploads []upload
	for _, key := range []string{"c", "a", "b/1", "a", "b/2"} {
		uploads = append(uploads, e.begin(key, sdk.CreateMultipartUploadInput{}))
	}
	require.Equal(t, []string{"a", "a", "b/1", "b/2", "c"}, list("", ""))
	require.Equal(t, []string{"a", "a", "b/", "c"}, list("", "/"))
	require.Equal(t, []string{"b/1", "b/2"}, list("b/", "/"))

	aborted, expired := uploads[0], uploads[1]
	part := aborted.part(1, []byte("content"))
	require.Equal(t, 204, e.do("DELETE", "/bucket/c?uploadId="+*aborted.id, "").status)
	require.Equal(t, "NoSuchUpload", code(aborted.complete(part)))
	part = expired.part(1, []byte("content"))
	e.network.Advance(staging.UploadLife + time.Minute)
	require.Equal(t, "NoSuchUpload", code(expired.complete(part)))
	require.Empty(t, list("", ""))
	e.flush()
	require.Zero(t, e.stagedBytes())
}
