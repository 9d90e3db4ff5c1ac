package s3_test

import (
	"bytes"
	"context"
	"io"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/vaulttest"
)

// patience ends a test that would hang, before the endpoint cuts off those that stall.
const patience = 45 * time.Second

func TestReadersThatPauseHoldUpNoOther(t *testing.T) {
	e, content := newEndpoint(t, options{}), vaulttest.Content(1, 12*mebibyte+5) // No socket holds so much.
	e.put("k", content)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var last io.Reader
	for range 10 {
		last = must(e.GetObject(ctx, &sdk.GetObjectInput{Bucket: bucket, Key: aws.String("k"), Range: aws.String("bytes=3-")}))(t).Body
	}
	require.True(t, bytes.Equal(content[3:], must(io.ReadAll(last))(t)))
}
