package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"
)

// testNamedKeys covers the command and a running `serve`. Package s3 tests the rights of each operation.
func testNamedKeys(t *testing.T, n *network) {
	home := n.s3Vault(t)
	credentials := func(args ...string) result { return n.run(home, append([]string{"vault", "credentials"}, args...)...) }
	// An unset variable in a script must not yield a key with more rights.
	credentials("--name", "").fails("cannot name a key")
	credentials("--name", "laptop", "--bucket", "").fails("name is empty")
	credentials("--read-only").fails("--name")
	credentials("--revoke", "a", "--revoke", "b").fails("one value")

	owner := n.serveS3(home, 77)
	create := func(e *s3Endpoint, bucket string) error {
		_, err := e.sdk().CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: aws.String(bucket)})
		return err
	}
	laptop, viewer := *owner, *owner
	n.runJSON(&laptop.keys, home, "vault", "credentials", "--name", "laptop", "--bucket", "s3://mine/")
	n.runJSON(&viewer.keys, home, "vault", "credentials", "--name", "viewer", "--read-only")
	require.ErrorContains(t, create(&viewer, "mine"), "AccessDenied")
	require.ErrorContains(t, create(&laptop, "other"), "AccessDenied")
	require.NoError(t, create(&laptop, "mine"))

	listed := credentials("--list", "--output", "json").ok().stdout
	require.Contains(t, listed, `{"name":"laptop","access_key_id":"`+laptop.keys.ID+`","bucket":"mine","read_only":false,`)
	require.NotContains(t, listed, laptop.keys.Secret)
	credentials("--revoke", "laptop", "--node", "tcp://"+loopback(n.basePort+78)).ok() // No node listens there.
	require.ErrorContains(t, create(&laptop, "mine"), "InvalidAccessKeyId")

	files, err := filepath.Glob(filepath.Join(n.home(home), "vault", "*", "s3-keys.json"))
	require.NoError(t, err)
	require.Len(t, files, 1)
	require.NoError(t, os.Truncate(files[0], 100))
	credentials("--list").fails("delete that file")
	for range 2 {
		require.ErrorContains(t, create(&viewer, "other"), "ServiceUnavailable")
	}
	require.NoError(t, create(owner, "other"))
	eventually(t, "the log to name the file", func() bool { return strings.Contains(owner.stderr.String(), files[0]) })
	require.Equal(t, 1, strings.Count(owner.stderr.String(), "named keys are refused"))
}
