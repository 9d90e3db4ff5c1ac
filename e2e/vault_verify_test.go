package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

type verification struct {
	Health          string
	Files, Versions int
	Bytes           int64
	Damaged         []struct {
		Server string
		Chunks int
	} `json:"damaged_shares"`
	Unreadable []struct {
		Path    string
		Current bool
	} `json:"unreadable_files"`
}

func (n *network) verify(home string, args ...string) (found verification) {
	n.t.Helper()
	r := n.run(home, append([]string{"vault", "verify", "--output", "json", "--node", n.RPC}, args...)...)
	r.decode(&found)
	require.Equal(n.t, found.Health == "ok", r.code == 0, r.stderr)
	return found
}

// spoilLargestPack overwrites some bytes in the middle of the largest pack of a server, or all of it.
func (n *network) spoilLargestPack(server int, all bool) {
	n.t.Helper()
	packs, err := filepath.Glob(filepath.Join(n.Servers[server].Home, "store", "v1", "*", "*.pack"))
	require.NoError(n.t, err)
	size := func(path string) int {
		info, err := os.Stat(path)
		require.NoError(n.t, err)
		return int(info.Size())
	}
	largest := slices.MaxFunc(packs, func(a, b string) int { return size(a) - size(b) })
	content, err := os.ReadFile(largest)
	require.NoError(n.t, err)
	if copy(content[len(content)/2:], "not what was stored"); all {
		clear(content)
	}
	require.NoError(n.t, os.WriteFile(largest, content, 0o600))
}

func TestVerifyFindsDamageAndUpkeepRepairsIt(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{servers: 3})
	n.vault("owner", "init", "--spread", "2/3", "--duration=30d", "--every=1h")
	const size = 6 << 20
	n.vault("owner", "put", randomFile(t, "old", size), "file")
	n.vault("owner", "put", randomFile(t, "new", 1000), "file")
	n.vault("owner", "steward", n.home("steward"))
	whole := n.verify("owner")
	require.Equal(t, verification{Health: "ok", Files: 1, Versions: 1, Bytes: size + 1000, Damaged: whole.Damaged[:0], Unreadable: whole.Unreadable[:0]}, whole)
	require.Equal(t, "ok", n.verify("owner", "file", "--sample", "5%").Health)
	n.run("owner", "vault", "verify", "--sample", "5").fails("its sign")
	n.run("owner", "vault", "verify", "nothing").fails("not in the vault")

	// One chunk of a volume that only history needs.
	n.spoilLargestPack(0, false)
	for _, home := range []string{"steward", "owner"} {
		found := n.verify(home)
		require.Equal(t, "degraded", found.Health)
		require.Len(t, found.Damaged, 1)
		require.Equal(t, []any{n.Servers[0].Address, 1}, []any{found.Damaged[0].Server, found.Damaged[0].Chunks})
	}
	n.vault("owner", "keep", "--once")
	require.Equal(t, "ok", n.verify("owner").Health)

	n.spoilLargestPack(1, true)
	n.spoilLargestPack(2, true)
	lost := n.verify("owner")
	require.Equal(t, "lost", lost.Health)
	require.Len(t, lost.Unreadable, 1)
	require.Equal(t, []any{"file", false}, []any{lost.Unreadable[0].Path, lost.Unreadable[0].Current})
}
