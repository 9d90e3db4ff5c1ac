package e2e

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestVaultIsReadWhileNoNodeAnswers(t *testing.T) {
	t.Parallel()
	n, file := startNetwork(t, netOptions{servers: 2}), randomFile(t, "file", 100_000)
	n.vault("owner", "init", "--spread", "1/2")
	n.vault("owner", "put", file, "file")
	require.Contains(t, n.run("owner", "owner", "status", "1").ok().stderr, "part of a vault")

	// This home has only written, and has never read a share.
	n.kill("validator0")
	out := filepath.Join(t.TempDir(), "out")
	require.Contains(t, n.vault("owner", "get", "file", out).stderr, "Warning: no node answers")
	require.Equal(t, fileHash(t, file), fileHash(t, out))
	n.run("owner", "vault", "put", randomFile(t, "other", 1000), "other", "--yes").fails("cannot reach the chain")
}
