package s3

import (
	"context"
	"io"

	"github.com/rclone/gofakes3"
)

// backend hands the library's calls to the exchange that they are part of.
type backend struct{}

func exchangeOf(ctx context.Context) *exchange { return ctx.Value(exchangeKey{}).(*exchange) }

func (backend) ListBuckets(ctx context.Context) ([]gofakes3.BucketInfo, error) {
	x := exchangeOf(ctx)
	buckets, err := x.listBuckets()
	return buckets, x.fail(err)
}

// CreateBucket is never called: that operation does without the library.
func (backend) CreateBucket(context.Context, string) error { return gofakes3.ErrNotImplemented }

func (backend) BucketExists(ctx context.Context, bucket string) (bool, error) {
	x := exchangeOf(ctx)
	return true, x.fail(x.requireBucket(bucket))
}

func (backend) DeleteBucket(ctx context.Context, _ string) error {
	x := exchangeOf(ctx)
	return x.fail(x.deleteBucket())
}

func (backend) ListBucket(ctx context.Context, _ string, prefix *gofakes3.Prefix, page gofakes3.ListBucketPage) (*gofakes3.ObjectList, error) {
	x := exchangeOf(ctx)
	list, err := x.listObjects(prefix.Prefix, prefix.Delimiter, page.Marker, int(page.MaxKeys))
	return list, x.fail(err)
}

// HeadObject is how the library asks whether an object exists, such as the source of a copy.
func (backend) HeadObject(ctx context.Context, bucket, key string) (*gofakes3.Object, error) {
	x := exchangeOf(ctx)
	o, err := x.lookup(bucket, key)
	return o.describe(), x.fail(err)
}

func (backend) GetObject(ctx context.Context, _, _ string, wanted *gofakes3.ObjectRangeRequest) (*gofakes3.Object, error) {
	x := exchangeOf(ctx)
	head, err := x.getObject(wanted)
	return head, x.fail(err)
}

func (backend) PutObject(ctx context.Context, _, _ string, _ map[string]string, _ io.Reader, _ int64) (gofakes3.PutObjectResult, error) {
	x := exchangeOf(ctx)
	return gofakes3.PutObjectResult{}, x.fail(x.putObject())
}

func (backend) CopyObject(ctx context.Context, bucket, key, _, _ string, _ map[string]string) (gofakes3.CopyObjectResult, error) {
	x := exchangeOf(ctx)
	result, err := x.copyObject(bucket, key)
	return result, x.fail(err)
}

func (backend) DeleteObject(ctx context.Context, _, key string) (gofakes3.ObjectDeleteResult, error) {
	x := exchangeOf(ctx)
	return gofakes3.ObjectDeleteResult{}, x.fail(x.deleteObjects(key))
}

func (backend) DeleteMulti(ctx context.Context, _ string, keys ...string) (result gofakes3.MultiDeleteResult, _ error) {
	for _, key := range keys {
		result.Deleted = append(result.Deleted, gofakes3.ObjectID{Key: key})
	}
	x := exchangeOf(ctx)
	return result, x.fail(x.deleteObjects(keys...))
}
