package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// funding keeps two transfers from taking one sequence number.
var funding sync.Mutex

// newVault makes a home with a funded key and a vault of its own.
func (n *network) newVault(t *testing.T, flags ...string) string {
	return n.newVaultIn(t, filepath.Base(t.Name()), flags...)
}

// newVaultIn is newVault with the home's name.
func (n *network) newVaultIn(t *testing.T, home string, flags ...string) string {
	require.NoError(t, os.MkdirAll(n.home(home+"/config"), 0o700))
	settings, err := os.ReadFile(n.home("owner/config/client.toml"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(n.home(home+"/config/client.toml"), settings, 0o600))
	var key struct{ Address string }
	n.runJSON(&key, home, "keys", "add", "owner")
	func() {
		funding.Lock()
		defer funding.Unlock()
		n.run("owner", "tx", "bank", "send", "owner", key.Address, "10000000000000ucml", "--yes").ok()
	}()
	n.vault(home, append([]string{"init", "--spread", "2/3"}, flags...)...)
	return home
}

func TestVaultUpkeep(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{servers: 5})
	var addresses []string
	for _, server := range n.Servers {
		addresses = append(addresses, server.Address)
	}
	steady := "--servers=" + strings.Join(addresses[:3], ",")
	renewRanOut := func(format string) func(*testing.T, *network) {
		return func(t *testing.T, n *network) {
			home, file := n.newVault(t, steady, "--format", format, "--duration", "8s", "--every", "2s"), randomFile(t, "file", 100_000)
			n.vault(home, "put", file, "file")
			for _, share := range n.vaultStatus(home).Volumes[0].Shares {
				n.waitStatus(share.DealID, audit.StatusCompleted)
			}
			n.vault(home, "init", "--duration", "1h", "--every", "5s")
			n.vault(home, "steward", n.home("steward"+format))
			n.vault(home, "fund", "1000000000000")
			other := n.start("steward"+format, "vault", "keep", "--once")
			n.vault(home, "keep", "--once")
			other.wait().ok()
			status := n.vaultStatus(home)
			require.Equal(t, "ok", status.Health)
			for _, share := range status.Volumes[0].Shares {
				require.Equal(t, audit.StatusActive, n.deal(share.DealID).Status)
			}
			n.requireVaultHolds(n.phraseHome(home), "file", file)
		}
	}
	n.concurrently(t, map[string]func(*testing.T, *network){
		"deals that ran out are renewed, by two upkeeps at once": renewRanOut("1"),
		"sets that ran out are renewed, by two upkeeps at once":  renewRanOut("2"),

		"a killed put goes on, and rm frees the coins": func(t *testing.T, n *network) {
			home, kept, large := n.newVault(t, steady, "--format", "1"), randomFile(t, "kept", 1000), randomFile(t, "large", 24<<20)
			n.vault(home, "put", kept, "kept")
			put := n.start(home, "vault", "put", large, "large", "--yes")
			eventually(t, "an upload to begin", func() bool {
				begun, err := filepath.Glob(n.home(home + "/vault/*/shelf/uploads/*"))
				require.NoError(t, err)
				return len(begun) > 0 || !put.running()
			})
			put.kill()
			n.vault(home, "put", large, "large")
			before := n.vaultStatus(home)
			require.Len(t, before.Volumes, 2)
			n.requireVaultHolds(home, "large", large)

			n.start(home, "vault", "keep")
			n.vault(home, "rm", "large")
			n.vault(home, "withdraw")
			n.keepUntil(home, func(s vaultStatus) bool { return len(s.Volumes) == 1 })
			for _, share := range before.Volumes[1].Shares {
				deal := n.waitStatus(share.DealID, audit.StatusCompleted)
				require.Greater(t, deal.Paid.Owner.Int64(), 10*deal.Paid.Server.Int64())
			}
			var moved struct{ Amount string }
			n.runJSON(&moved, home, "vault", "withdraw")
			require.NotEqual(t, "0ucml", moved.Amount)
			fresh := n.phraseHome(home)
			n.requireVaultHolds(fresh, "kept", kept)
			n.run(fresh, "vault", "ls", "large", "--node", n.RPC).fails("not in the vault")
		},

		"servers that withhold or retire lose their shares": func(t *testing.T, n *network) {
			withholding, retiring := addresses[3], addresses[4]
			file, before := randomFile(t, "file", 100_000), map[string][]vaultShare{}
			for _, format := range []string{"1", "2"} {
				home := n.newVaultIn(t, "leaving"+format, "--format", format, "--servers="+strings.Join(addresses[2:], ","))
				n.vault(home, "put", file, "file")
				before[home] = n.vaultStatus(home).Volumes[0].Shares
				n.vault(home, "init", "--servers", strings.Join(addresses, ","))
			}

			// It still answers every challenge on chain, but nobody gets a byte from it.
			deaf, err := net.Listen("tcp", loopback(n.basePort+60))
			require.NoError(t, err)
			defer func() { require.NoError(t, deaf.Close()) }()
			go func() {
				for conn, err := deaf.Accept(); err == nil; conn, err = deaf.Accept() {
					_ = conn.Close()
				}
			}()
			n.run(n.serverHome(withholding), "server", "init", "--endpoint", deaf.Addr().String()).ok()
			n.run(n.serverHome(withholding), "server", "register").ok()
			n.run(n.serverHome(retiring), "server", "retire", "--yes").ok()
			for home, shares := range before {
				require.Equal(t, "degraded", n.vaultStatus(home).Health)
				leaving := slices.DeleteFunc(shares, func(s vaultShare) bool { return s.Server != withholding && s.Server != retiring })
				require.Len(t, leaving, 2)
				n.keepUntil(home, func(s vaultStatus) bool {
					return !s.uses(withholding) && !s.uses(retiring) && n.deal(leaving[0].DealID).UnderNotice() && n.deal(leaving[1].DealID).UnderNotice()
				})
				for _, share := range leaving {
					require.Empty(t, n.waitStatus(share.DealID, audit.StatusCompleted).Rulings)
				}
				n.requireVaultHolds(n.phraseHome(home), "file", file)
			}
			require.True(t, n.provider(retiring).Locked.IsZero(), fmt.Sprint("the deposit of ", retiring))
		},
	})
}

func TestVaultManualRunsAsWritten(t *testing.T) {
	t.Parallel()
	n, dir := startNetwork(t, netOptions{servers: 6}), t.TempDir()
	require.NoError(t, os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("../docs")))
	n.follow(dir, shellBlocks(t, "docs/vault.md")...)
	require.Equal(t, describeTree(t, filepath.Join(dir, "docs")), describeTree(t, filepath.Join(dir, "copy")))
	require.Equal(t, fileHash(t, "../docs/vault.md"), fileHash(t, filepath.Join(dir, "recovered/guide.md")))
	require.NoDirExists(t, filepath.Join(dir, "recovered/docs/plots"))
}
