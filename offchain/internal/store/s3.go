package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"

	"github.com/aws/smithy-go"
	"gocloud.dev/blob"
	"gocloud.dev/blob/s3blob"
)

type s3 struct{ bucket *blob.Bucket }

// openS3 opens s3://BUCKET[/PREFIX][?OPTIONS]. Credentials come from the AWS
// SDK's usual sources, never from the URL, which is logged.
func openS3(ctx context.Context, location string) (*blob.Bucket, backend, error) {
	address, err := url.Parse(location)
	if err != nil {
		return nil, nil, errors.New("the s3:// URL does not parse")
	}
	if address.User != nil {
		return nil, nil, errors.New("the s3:// URL holds credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead")
	}
	// Ranged reads carry no checksum, and the SDK would warn of each one.
	options := address.Query()
	if !options.Has("response_checksum_validation") {
		options.Set("response_checksum_validation", "when_required")
	}
	address.RawQuery = options.Encode()
	bucket, err := new(s3blob.URLOpener).OpenBucketURL(ctx, address)
	if err != nil {
		return nil, nil, err
	}
	if path := strings.Trim(address.Path, "/"); path != "" {
		bucket = blob.PrefixedBucket(bucket, path+"/")
	}
	return bucket, s3{bucket}, nil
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

// gone does not trust gcerrors.NotFound, which s3blob also gives for a missing
// bucket, a proxy's 404, and any error with "301" in its text, as in a request id.
func (s3) gone(err error) bool {
	code := apiCode(err)
	return code == "NoSuchKey" || code == "InvalidRange"
}

func (s3) tidy(string) error { return nil }

func (s3) free() (uint64, error) { return math.MaxUint64, nil }

func apiCode(err error) string {
	if answer, ok := errors.AsType[smithy.APIError](err); ok {
		return answer.ErrorCode()
	}
	return ""
}
