package e2e

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestVaultPutExcludesAndGuardsDeletions(t *testing.T) {
	t.Parallel()
	n, source, patterns := startNetwork(t, netOptions{servers: 2}), t.TempDir(), filepath.Join(t.TempDir(), "patterns")
	for _, name := range []string{"a", "b,c", "drop.tmp", "keep.tmp"} {
		require.NoError(t, os.WriteFile(filepath.Join(source, name), []byte(name), 0o644))
	}
	require.NoError(t, os.WriteFile(patterns, []byte("\ufeff*.tmp\r\n"), 0o644))
	n.vault("owner", "init", "--spread", "1/2")
	n.vault("owner", "put", source, "copy", "--exclude", "!drop.tmp", "--exclude-from", patterns, "--exclude", "!keep.tmp", "--exclude", "b,c")
	for _, name := range []string{"b,c", "drop.tmp"} {
		require.NoError(t, os.Remove(filepath.Join(source, name)))
	}

	unmounted := t.TempDir()
	n.run("owner", "vault", "put", unmounted, "copy", "--delete", "--max-delete", "50%", "--yes").fails("2 of the 2 paths")
	require.Contains(t, n.vault("owner", "put", unmounted, "copy", "--delete", "--dry-run").stderr, "--max-delete")
	out := filepath.Join(t.TempDir(), "out")
	n.vault("owner", "get", "copy", out)
	want, got := describeTree(t, source), describeTree(t, out)
	delete(want, "") // The removals have changed the folder's time.
	delete(got, "")
	require.Equal(t, want, got)

	require.Contains(t, n.vault("owner", "put", n.dir, "network", "--exclude", "/*", "--exclude", "!/owner", "--dry-run").stdout, "1 written")

	requireBandwidthLimit(t, n)
}

// requireBandwidthLimit needs a vault of 1 of 2, where put sends a file twice and get fetches it once.
func requireBandwidthLimit(t *testing.T, n *network) {
	// The limit lets the bytes of an eighth of a second pass at once.
	const size, head = 500_000, time.Second / 8
	file, out := randomFile(t, "limited", size), filepath.Join(t.TempDir(), "out")
	start := time.Now()
	n.vault("owner", "put", file, "limited", "--bwlimit", "250kB/s")
	require.GreaterOrEqual(t, time.Since(start), 4*time.Second-head)
	start = time.Now()
	n.vault("owner", "get", "limited", out, "--bwlimit", "2Mbit/s")
	require.GreaterOrEqual(t, time.Since(start), 2*time.Second-head)
	require.Equal(t, fileHash(t, file), fileHash(t, out))
}
