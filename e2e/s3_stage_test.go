package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"
)

func TestADamagedStageIsReportedUntilItIsForgotten(t *testing.T) {
	t.Parallel()
	n, sealed := startNetwork(t, netOptions{servers: 2}), randomFile(t, "db", 1000)
	n.vault("owner", "init", "--spread", "1/2", "--every", "1h")
	n.vault("owner", "put", sealed, "bucket/db")
	put := func(e *s3Endpoint, key string, size int) error {
		_, err := e.sdk().PutObject(t.Context(), &s3.PutObjectInput{Bucket: aws.String("bucket"), Key: &key, Body: bytes.NewReader(make([]byte, size))})
		return err
	}
	inHome := func(pattern string) string {
		paths, err := filepath.Glob(filepath.Join(n.dir, "owner", "vault", "*", pattern))
		require.NoError(t, err)
		require.Len(t, paths, 1, pattern)
		return paths[0]
	}
	e := n.serveS3("owner", 75)
	require.NoError(t, put(e, "db", 200_000))
	require.NoError(t, put(e, "sound", 10))
	e.kill()

	// Without its log the stage takes nothing, and loses nothing more.
	log, away := inHome("stage.db-wal"), filepath.Join(t.TempDir(), "wal")
	require.NoError(t, os.Rename(log, away))
	e = n.serveS3("owner", 75)
	require.ErrorContains(t, put(e, "refused", 10), "stage.db-wal is missing")
	e.kill()
	require.Equal(t, "degraded", n.vaultStatus("owner").Health)
	n.run("owner", "vault", "flush").fails("cumulusd vault forget stage")
	require.NoError(t, os.Rename(away, log))
	require.Equal(t, "ok", n.vaultStatus("owner").Health)

	// A damaged overwrite is not sealed over the good version.
	require.NoError(t, os.Truncate(inHome("stage/*"), 1000))
	n.run("owner", "vault", "flush").fails(`the write to "bucket/db" cannot be sealed`)
	require.Equal(t, "degraded", n.vaultStatus("owner").Health)
	require.Contains(t, n.vault("owner", "forget", "stage").stderr, `Given up: "bucket/db"`)
	require.Equal(t, "ok", n.vaultStatus("owner").Health)
	n.requireVaultHolds("owner", "bucket/db", sealed)
	require.Len(t, n.vault(n.phraseHome("owner"), "get", "bucket/sound", "-").stdout, 10)
}
