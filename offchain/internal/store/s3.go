package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/url"
	"strings"

	"github.com/aws/smithy-go"
	"gocloud.dev/blob"
	"gocloud.dev/blob/s3blob"
)

// listPage is the most keys that S3 returns for one request.
const listPage = 1000

type s3 struct{ bucket *blob.Bucket }

// openS3 opens s3://BUCKET[/PREFIX][?OPTIONS]. Credentials come from the AWS
// SDK's usual sources, never from the URL, which is logged.
func openS3(ctx context.Context, location string) (backend, error) {
	address, err := url.Parse(location)
	if err != nil {
		return nil, errors.New("the s3:// URL does not parse")
	}
	if address.User != nil {
		return nil, errors.New("the s3:// URL holds credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead")
	}
	// Ranged reads carry no checksum, and the SDK would warn of each one.
	options := address.Query()
	if !options.Has("response_checksum_validation") {
		options.Set("response_checksum_validation", "when_required")
	}
	address.RawQuery = options.Encode()
	bucket, err := new(s3blob.URLOpener).OpenBucketURL(ctx, address)
	if err != nil {
		return nil, err
	}
	if path := strings.Trim(address.Path, "/"); path != "" {
		bucket = blob.PrefixedBucket(bucket, path+"/")
	}
	return s3{bucket}, nil
}

func (s3) create() error { return nil }

func (b s3) read(ctx context.Context, key string, offset, length int64) (io.ReadCloser, int64, error) {
	reader, err := b.bucket.NewRangeReader(ctx, key, offset, length, nil)
	if err != nil {
		return nil, 0, err
	}
	return reader, reader.Size(), nil
}

// write is one PUT, since a pack is below the SDK's multipart threshold.
func (b s3) write(ctx context.Context, key string, data []byte) error {
	writer, err := b.bucket.NewWriter(ctx, key, &blob.WriterOptions{ContentType: "application/octet-stream"})
	if err != nil {
		return err
	}
	_, err = writer.Write(data)
	err = errors.Join(err, writer.Close())
	switch code := apiCode(err); code {
	case "QuotaExceeded", "InsufficientCapacity", "XMinioStorageFull":
		return fmt.Errorf("the bucket answers %s: %w", code, ErrFull)
	}
	return err
}

func (b s3) list(ctx context.Context, prefix string, token []byte) (map[string]int64, []byte, error) {
	if len(token) == 0 {
		token = blob.FirstPageToken
	}
	objects, next, err := b.bucket.ListPage(ctx, token, listPage, &blob.ListOptions{Prefix: prefix, Delimiter: "/"})
	sizes := make(map[string]int64, len(objects))
	for _, object := range objects {
		sizes[object.Key] = object.Size
	}
	return sizes, next, err
}

// remove takes a bare 404 for success: s3blob sends a HEAD first, whose answer
// has no body in which to name NoSuchKey.
func (b s3) remove(ctx context.Context, key string) error {
	if err := b.bucket.Delete(ctx, key); apiCode(err) != "NotFound" && !b.gone(err) {
		return err
	}
	return nil
}

// gone does not trust gcerrors.NotFound, which s3blob also gives for a missing
// bucket, a proxy's 404, and any error with "301" in its text, as in a request id.
func (s3) gone(err error) bool {
	code := apiCode(err)
	return code == "NoSuchKey" || code == "InvalidRange"
}

// damaged is true of the answers for an object that the bucket's own disks cannot
// give back, and for one that a lifecycle rule has moved to an archive.
func (s3) damaged(err error) bool {
	code := apiCode(err)
	return code == "InternalError" || code == "InvalidObjectState"
}

func (s3) tidy(string) error { return nil }

func (s3) free() (uint64, error) { return math.MaxUint64, nil }

func (b s3) close() error { return b.bucket.Close() }

func apiCode(err error) string {
	if answer, ok := errors.AsType[smithy.APIError](err); ok {
		return answer.ErrorCode()
	}
	return ""
}
