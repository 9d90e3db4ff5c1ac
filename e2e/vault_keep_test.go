package e2e

import (
	"bytes"
	"encoding/hex"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestVaultKeepRepairsFormat1InPlace(t *testing.T) {
	t.Parallel()
	n, file := startNetwork(t, netOptions{servers: 3}), randomFile(t, "file", 200_000)
	// No round falls due meanwhile, so the damage fails no deal.
	n.vault("owner", "init", "--format", "1", "--spread", "2/3", "--every", "1h", "--duration", "7d")
	n.vault("owner", "put", file, "file")
	before := n.vaultStatus("owner").Volumes[0].Shares

	// Each is within its own parity, and together they are more than the spread makes up for.
	intact := map[string][]byte{}
	for _, share := range before[:2] {
		folder := filepath.Join(n.server(share.Server).Home, "store", "v1", hex.EncodeToString(n.deal(share.DealID).File.ID))
		packs, err := filepath.Glob(filepath.Join(folder, "*.pack"))
		require.NoError(t, err)
		require.Len(t, packs, 1)
		intact[packs[0]], err = os.ReadFile(packs[0])
		require.NoError(t, err)
		damaged := slices.Clone(intact[packs[0]])
		clear(damaged[:len(damaged)/10])
		require.NoError(t, os.WriteFile(packs[0], damaged, 0o600))
	}
	status := n.vaultStatus("owner")
	require.Equal(t, "degraded", status.Health)
	require.Equal(t, "damaged", status.Volumes[0].Shares[0].State)
	n.requireVaultHolds("owner", "file", file)

	address := loopback(n.basePort + 60)
	n.Metrics["vault"] = "http://" + address
	keep := n.start("owner", "vault", "keep", "--metrics", address, "--patience", "16s")
	n.waitMetric("vault", `actions_total{action="repaired"}`, equals(2))
	n.waitHealth("vault", http.StatusOK, `"deals":3`)
	n.requireMetric("vault", "margin", 1)
	require.Equal(t, before, n.vaultStatus("owner").Volumes[0].Shares)
	for pack, content := range intact {
		repaired, err := os.ReadFile(pack)
		require.NoError(t, err)
		require.True(t, bytes.Equal(content, repaired))
	}

	n.destroyServer(before[0].Server)
	n.destroyServer(before[1].Server)
	n.waitHealth("vault", http.StatusServiceUnavailable, "1 volume lost")
	require.Contains(t, keep.stop(syscall.SIGTERM).ok().stderr, "Repaired share 1")
}
