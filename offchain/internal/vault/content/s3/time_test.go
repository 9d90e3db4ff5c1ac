package s3_test

import (
	"math"
	"net/http"
	"testing"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func TestNoTimeSpoilsAReply(t *testing.T) {
	const year9999 = 253370764800
	e := newEndpoint(t, options{})
	cases := map[string]struct{ stored, shown int64 }{
		"least": {math.MinInt64, 0}, "negative-year": {-1 << 40, 0}, "zero-time": {time.Time{}.Unix(), 0}, "1601": {-11644473600, 0}, "1969": {-1, 0},
		"1970": {0, 0}, "2286": {1e10, 1e10}, "9998": {year9999 - 1, year9999 - 1}, "30828": {910692730085, year9999}, "greatest": {math.MaxInt64, year9999},
	}
	require.NoError(t, e.home.Write(t.Context(), tree.Hooks{}, func(b *tree.Batch) error {
		var records []volume.Record
		for name, c := range cases {
			at := time.Unix(c.stored, 0)
			records = append(records, volume.Record{Path: "bucket/" + name, Kind: volume.File, Modified: at}, volume.Record{Path: name + "/", Kind: volume.Folder, Modified: at})
		}
		return b.Add(records...)
	}))

	created, listed := map[string]int64{}, map[string]int64{}
	for _, b := range must(e.ListBuckets(t.Context(), &sdk.ListBucketsInput{}))(t).Buckets {
		created[*b.Name] = b.CreationDate.Unix()
	}
	for _, o := range must(e.ListObjectsV2(t.Context(), &sdk.ListObjectsV2Input{Bucket: bucket}))(t).Contents {
		listed[*o.Key] = o.LastModified.Unix()
	}
	require.Len(t, listed, len(cases))
	for name, c := range cases {
		require.Equal(t, []int64{c.shown, c.shown, c.shown}, []int64{created[name], listed[name], e.requireObject(name, nil).LastModified.Unix()}, name)
		date := time.Unix(c.shown, 0).UTC().Format(http.TimeFormat)
		require.Equal(t, 304, e.do("GET", "/bucket/"+name, "", "If-Modified-Since", date).status, name)
		require.Equal(t, 200, e.do("GET", "/bucket/"+name, "", "If-Unmodified-Since", date).status, name)
	}
}
