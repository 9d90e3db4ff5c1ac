package e2e

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestS3Backup shows what a vault of format 2 adds for S3 clients, and its alerts.
func TestS3Backup(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{servers: 3, gasPrice: "0.001"}) // So even small junk has a price.
	n.concurrently(t, map[string]func(*testing.T, *network){"ransomware": testRansomware, "durable": testDurable, "junk": testJunk, "alerts": testAlerts})
}

func (e *s3Endpoint) put(bucket, key string, content []byte) error {
	_, err := e.sdk().PutObject(e.t.Context(), &s3.PutObjectInput{Bucket: &bucket, Key: &key, Body: bytes.NewReader(content)})
	return err
}

func (e *s3Endpoint) createBucket(name string) {
	e.t.Helper()
	_, err := e.sdk().CreateBucket(e.t.Context(), &s3.CreateBucketInput{Bucket: &name})
	require.NoError(e.t, err)
}

func (e *s3Endpoint) keysIn(bucket string) (keys []string) {
	e.t.Helper()
	page, err := e.sdk().ListObjectsV2(e.t.Context(), &s3.ListObjectsV2Input{Bucket: &bucket})
	require.NoError(e.t, err)
	for _, object := range page.Contents {
		keys = append(keys, *object.Key)
	}
	return keys
}

func testRansomware(t *testing.T, n *network) {
	needProgram(t, "restic")
	home, tree := n.newVault(t, "--format", "2", "--every", "30s"), filepath.Dir(randomFile(t, "file", 3<<20))
	owner := n.serveS3(home, 70)
	owner.createBucket("other")
	require.NoError(t, owner.put("other", "private", []byte("private")))
	laptop, viewer := *owner, *owner
	n.runJSON(&laptop.keys, home, "vault", "credentials", "--name", "laptop", "--bucket", "restic")
	n.runJSON(&viewer.keys, home, "vault", "credentials", "--name", "viewer", "--read-only")
	laptop.client("restic", "init").ok()
	laptop.client("restic", "backup", tree).ok()
	n.vault(home, "flush")
	var log struct{ Changes []struct{ ID string } }
	n.runJSON(&log, home, "vault", "log")
	good, keys := log.Changes[0].ID, laptop.keysIn("restic")

	requireDenied := func(_ any, err error) {
		t.Helper()
		require.ErrorContains(t, err, "AccessDenied")
	}
	ctx, mine, other := t.Context(), new("restic"), new("other")
	requireDenied(laptop.sdk().GetObject(ctx, &s3.GetObjectInput{Bucket: other, Key: new("private")}))
	requireDenied(laptop.sdk().ListObjectsV2(ctx, &s3.ListObjectsV2Input{Bucket: other}))
	requireDenied(laptop.sdk().CopyObject(ctx, &s3.CopyObjectInput{Bucket: mine, Key: new("stolen"), CopySource: new("other/private")}))
	requireDenied(nil, laptop.put("other", "private", nil))
	requireDenied(nil, viewer.put("restic", "config", nil))
	requireDenied(viewer.sdk().DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: mine, Key: new("config")}))
	requireDenied(viewer.sdk().DeleteObjectTagging(ctx, &s3.DeleteObjectTaggingInput{Bucket: mine, Key: new("config")}))
	require.Contains(t, n.vault(home, "flush").stdout, "Nothing was staged")

	var versions []types.ObjectIdentifier
	for _, key := range keys {
		require.NoError(t, laptop.put("restic", key, []byte("pay us")))
		versions = append(versions, types.ObjectIdentifier{Key: &key, VersionId: new("null")})
	}
	n.vault(home, "flush")
	_, err := laptop.sdk().DeleteObjects(ctx, &s3.DeleteObjectsInput{Bucket: mine, Delete: &types.Delete{Objects: versions}})
	require.NoError(t, err)
	_, err = laptop.sdk().DeleteBucket(ctx, &s3.DeleteBucketInput{Bucket: mine})
	require.NoError(t, err)
	n.vault(home, "flush")
	n.vault(home, "keep", "--once")
	require.NotContains(t, n.vault(home, "ls").stdout, "restic")

	n.run(home, "vault", "serve", "--at", good, "--durable").fails("--durable")
	// The first runs beside the usual endpoint, and the second has only the phrase.
	for i, home := range []string{home, n.phraseHome(home)} {
		past := n.serveS3(home, 71+i, "--at", good)
		require.Equal(t, keys, past.keysIn("restic"))
		requireDenied(nil, past.put("restic", "config", nil))
		require.Contains(t, past.client("restic", "--no-lock", "--no-cache", "check", "--read-data").ok().stdout, "no errors were found")
		past.stop(syscall.SIGTERM).ok()
	}
	n.vault(home, "restore", "restic", "--at", good)
	owner.client("restic", "restore", "latest", "--target", "restored").ok()
	require.Equal(t, contents(t, tree), contents(t, filepath.Join(owner.dir, "restored", tree)))
}

func testDurable(t *testing.T, n *network) {
	const writes = 24
	home, want := n.newVault(t, "--format", "2", "--every", "30s"), t.TempDir()
	recovered, e := n.phraseHome(home), n.serveS3(home, 73, "--durable")
	e.createBucket("bucket")
	require.NoError(t, e.put("bucket", "deleted", []byte("deleted")))
	var clients sync.WaitGroup
	for i := range writes {
		name, content := fmt.Sprint(i), bytes.Repeat([]byte{byte(i)}, 10_000*i)
		require.NoError(t, os.WriteFile(filepath.Join(want, name), content, 0o600))
		clients.Go(func() { assert.NoError(t, e.put("bucket", name, content)) })
	}
	clients.Go(func() {
		_, err := e.sdk().DeleteObject(t.Context(), &s3.DeleteObjectInput{Bucket: new("bucket"), Key: new("deleted")})
		assert.NoError(t, err)
	})
	clients.Wait()
	e.kill()
	require.NoError(t, os.RemoveAll(n.home(home)))

	n.requireContents(recovered, "bucket", want)
	var log struct{ Changes []struct{ ID string } }
	n.runJSON(&log, recovered, "vault", "log", "--node", n.RPC)
	require.Less(t, len(log.Changes), writes/2, "writes that come together share a volume")
}

// dealsOf has the ids of the deals that the shares are under.
func dealsOf(status vaultStatus) map[string]bool {
	deals := map[string]bool{}
	for _, volume := range status.Volumes {
		for _, share := range volume.Shares {
			deals[share.DealID] = true
		}
	}
	return deals
}

func testJunk(t *testing.T, n *network) {
	const size = 1 << 20
	// That is 18.5 rounds, or five periods of four. Near a whole number of periods, the price would jump with the pace of blocks.
	home, precious := n.newVault(t, "--format", "2", "--duration", "74s", "--every", "4s"), randomFile(t, "precious", size)
	n.vault(home, "put", precious, "bucket/precious")
	var prices struct {
		Renewal    string `json:"renewal_price"`
		Price, Gas string
	}
	n.runJSON(&prices, home, "vault", "status")
	n.runJSON(&prices, home, "vault", "put", "--dry-run", randomFile(t, "junk", size), "bucket/junk")
	amount := func(text string) int64 {
		coin, err := sdk.ParseCoinNormalized(text)
		require.NoError(t, err)
		return coin.Amount.Int64()
	}
	n.vault(home, "init", "--limit", fmt.Sprint(4*amount(prices.Renewal)/3+5*(amount(prices.Price)+amount(prices.Gas))))

	e, random := n.serveS3(home, 74, "--durable"), rand.NewChaCha8([32]byte{})
	// Once the last junk is sealed, there must still be enough to replace each of these deals.
	var before map[string]bool
	for sealed := 0; ; sealed++ {
		junk, err := io.ReadAll(io.LimitReader(random, size))
		require.NoError(t, err)
		deals := dealsOf(n.vaultStatus(home))
		if err := e.put("bucket", fmt.Sprint("junk", sealed), junk); err != nil {
			require.ErrorContains(t, err, "ServiceUnavailable")
			require.ErrorContains(t, err, "reserve for renewal and repair")
			require.Positive(t, sealed)
			break
		}
		require.Less(t, sealed, 50)
		before = deals
	}
	n.run(home, "vault", "flush").fails("reserve for renewal and repair")
	eventually(t, "the renewal", func() bool {
		status := n.vaultStatus(home)
		for deal := range dealsOf(status) {
			if before[deal] {
				return false
			}
		}
		return true
	})
	n.requireVaultHolds(home, "bucket/precious", precious)
}
