package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestVaultFlags(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{servers: 2})
	t.Run("excludes", func(t *testing.T) { testExcludesAndDeleteGuard(t, n.in(t)) }) // It pays from the account that funds the others.
	n.concurrently(t, map[string]func(*testing.T, *network){"settings": testSettingsFlags, "attributes": testAttributeFlags, "format1": testFormat1PointsToUpgrade})
}

func testExcludesAndDeleteGuard(t *testing.T, n *network) {
	source, patterns := t.TempDir(), filepath.Join(t.TempDir(), "patterns")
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

func testSettingsFlags(t *testing.T, n *network) {
	const size = 1 << 20
	home := n.newVault(t, "--spread", "1/2", "--compression", "off", "--keep-weekly", "4")
	stored := func(word string) int64 {
		n.vault(home, "put", savedAs(t, "file", strings.Repeat(word, size/len(word))), "file")
		var usage struct {
			Bytes int64 `json:"current_bytes"`
		}
		n.runJSON(&usage, home, "vault", "du")
		return usage.Bytes
	}
	require.InEpsilon(t, size, stored("kept"), 0.01)
	n.vault(home, "init", "--compression", "on")
	require.Less(t, stored("tiny"), int64(size/100))

	status := n.vault(home, "status").stdout
	require.Regexp(t, `History +every change for 30d, and one a week for 4 weeks\n`, status)
	require.Regexp(t, `with 1 older version: 1(\.0+)? MiB, for about [1-9]\d*ucml a year`, status)
}

func testAttributeFlags(t *testing.T, n *network) {
	home, file, modified := n.newVault(t, "--spread", "1/2"), filepath.Join(t.TempDir(), "file"), time.Now().Add(-time.Hour)
	// Each version has the same size and time.
	putAndGet := func(content string, flags ...string) string {
		require.NoError(t, os.WriteFile(file, []byte(content), 0o644))
		require.NoError(t, os.Chtimes(file, time.Time{}, modified))
		n.vault(home, append([]string{"put", file, "file"}, flags...)...)
		return n.vault(home, "get", "file", "-").stdout
	}
	require.Equal(t, "one", putAndGet("one"))
	require.Equal(t, "one", putAndGet("two", "--ignore-ctime"))
	require.Equal(t, "two", putAndGet("two"))

	out := filepath.Join(t.TempDir(), "out")
	n.run(home, "vault", "get", "file", out, "--numeric-owner").fails("no effect without --preserve")
	n.vault(home, "get", "file", out, "--numeric-owner", "--preserve")
	require.Equal(t, describeTree(t, file), describeTree(t, out))
}

func testFormat1PointsToUpgrade(t *testing.T, n *network) {
	home := n.newVault(t, "--spread", "1/2", "--format", "1")
	require.Regexp(t, "History +none, .*`cumulusd vault upgrade`", n.vault(home, "status").stdout)
	for _, args := range [][]string{{"log"}, {"du"}, {"ls", "--at", "1d"}, {"diff", "1d"}, {"restore", "file", "--at", "1d"}, {"snapshot", "name"}, {"init", "--keep-weekly", "4"}} {
		n.run(home, append([]string{"vault", "--yes"}, args...)...).fails("`cumulusd vault upgrade`")
	}
	require.Contains(t, n.run(home, "vault", "upgrade").fails("pass --yes").stderr, "Update every steward and every other home first")
}
