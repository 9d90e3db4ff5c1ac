package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

const secretName, secretText = "diary-of-the-owner", "nobody else may read this line"

// sampleTree has a file over several shares, and one of each kind of entry.
func sampleTree(t testing.TB) string {
	tree := filepath.Dir(randomFile(t, "large", 3<<20))
	require.NoError(t, os.MkdirAll(filepath.Join(tree, "sub/empty"), 0o750))
	require.NoError(t, os.Symlink("../nowhere", filepath.Join(tree, "link")))
	for name, content := range map[string]string{"sub/" + secretName: strings.Repeat(secretText, 100), "odd \xff\n\x1b[2J": ""} {
		require.NoError(t, os.WriteFile(filepath.Join(tree, name), []byte(content), 0o640))
	}
	return tree
}

func TestVaultOutlivesItsServers(t *testing.T) {
	t.Parallel()
	n, tree := startNetwork(t, netOptions{servers: 8}), sampleTree(t)
	n.vault("owner", "init")
	n.vault("owner", "put", tree, "tree")
	require.Contains(t, n.vault("owner", "ls", "tree").stdout, `odd \xff\n\x1b[2J`)
	n.vault("owner", "steward", n.home("steward"))
	n.vault("owner", "fund", "1000000000000")
	n.run("steward", "vault", "ls").fails("steward")
	stored := n.vaultStatus("steward")
	require.Equal(t, "ok", stored.Health)
	shares := stored.Volumes[0].Shares
	require.Len(t, shares, 6)

	t.Log("two servers freeze")
	for _, share := range shares[2:4] {
		n.signalServer(share.Server, syscall.SIGSTOP)
	}
	n.requireVaultHolds(n.phraseHome("owner"), "tree", tree)
	for _, share := range shares[2:4] {
		n.signalServer(share.Server, syscall.SIGCONT)
	}

	t.Log("two servers send wrong bytes")
	for _, share := range shares[:2] {
		packs, err := filepath.Glob(filepath.Join(n.server(share.Server).Home, "store/v1/*/*.pack"))
		require.NoError(t, err)
		require.NotEmpty(t, packs)
		for _, pack := range packs {
			info, err := os.Stat(pack)
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(pack, bytes.Repeat([]byte{7}, int(info.Size())), 0o600))
		}
	}
	n.requireVaultHolds(n.phraseHome("owner"), "tree", tree)

	t.Log("those two are destroyed")
	for _, share := range shares[:2] {
		n.destroyServer(share.Server)
	}
	require.Equal(t, "degraded", n.vaultStatus("owner").Health)
	n.requireVaultHolds("owner", "tree", tree)
	n.keepUntil("steward", func(s vaultStatus) bool { return !s.uses(shares[0].Server) && !s.uses(shares[1].Server) })

	t.Log("a third is lost after upkeep")
	n.destroyServer(shares[2].Server)
	n.requireVaultHolds(n.phraseHome("owner"), "tree", tree)
	requireNoTrace(t, []string{n.home("steward"), n.home("validator0"), n.server(shares[3].Server).Home, n.home("auditor")}, secretName, secretText)
	for _, share := range shares[:2] {
		require.Equal(t, audit.PartyServer, n.waitStatus(share.DealID, audit.StatusFailed).Rulings[0].AtFault)
	}
}

func TestVaultNamesWhatIsLost(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{servers: 4})
	kept, lost := randomFile(t, "kept", 1000), randomFile(t, "lost", 1000)
	site := func(first int) string { return n.Servers[first].Address + "," + n.Servers[first+1].Address }
	n.run("owner", "vault", "init", "--yes").fails("--spread")
	n.vault("owner", "init", "--spread", "1/2", "--servers", site(0))
	n.vault("owner", "put", kept, "files/")
	n.vault("owner", "init", "--servers", site(2))
	n.vault("owner", "put", lost, "files/")
	n.destroyServer(n.Servers[2].Address)
	n.destroyServer(n.Servers[3].Address)

	status := n.vaultStatus("owner")
	require.Equal(t, "lost", status.Health)
	require.Contains(t, status.text, "files/lost")
	id, out := status.Volumes[1].ID, filepath.Join(t.TempDir(), "out")
	require.Contains(t, n.run("owner", "vault", "get", "files", out).fails("files/lost").stderr, id)
	require.Equal(t, fileHash(t, kept), fileHash(t, filepath.Join(out, "kept")))
	fresh := n.phraseHome("owner")
	n.run(fresh, "vault", "get", "files/lost", "-", "--node", n.RPC).fails(id)
	n.requireVaultHolds(fresh, "files/kept", kept)
	n.run(fresh, "vault", "get", "files", t.TempDir(), "--node", n.RPC).fails("may lack files")

	balance := n.balance("owner")
	n.run("owner", "vault", "put", lost, "again", "--yes").fails("vault init --servers")
	require.Equal(t, balance, n.balance("owner"))
	n.vault("owner", "init", "--servers", site(0))
	require.Contains(t, n.vault("owner", "forget", id).stderr, "files/lost")
	require.Equal(t, "ok", n.vaultStatus("owner").Health)
	listed := n.vault(fresh, "ls", "files")
	require.Empty(t, listed.stderr)
	require.NotContains(t, listed.stdout, "lost")
}
