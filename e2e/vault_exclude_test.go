package e2e

import (
	"os"
	"path/filepath"
	"testing"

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
}
