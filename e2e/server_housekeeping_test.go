package e2e

import (
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

func TestServerFindsRotAndOutlivesIt(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true, noAuditor: true})
	n.configure("server", "scrub_every", `"1s"`)
	n.configure("server", "grace", `"2s"`)
	n.startServer("")
	path := randomFile(t, "rotting", 1<<20)
	id := n.put(path, "--rounds=2", serverPatience)
	n.run("auditor", "tx", "audit", "open-channel", id, "--from=auditor", "--yes").ok()
	n.waitMetric("server", "deals", equals(1))
	n.waitHealth("server", http.StatusOK, `"healthy":true`)
	require.Contains(t, n.run("server", "server", "scrub", id).ok().stdout, "Damaged: 0")
	n.requireMetric("server", "deadline_blocks_left", math.Inf(1))

	pack, err := os.OpenFile(n.serverPacks()[0], os.O_WRONLY, 0)
	require.NoError(t, err)
	_, err = pack.WriteAt([]byte("not what was stored"), 0)
	require.NoError(t, err)
	require.NoError(t, pack.Close())
	var report struct {
		Problems []struct {
			DealIDs []string `json:"deal_ids"`
			Indices []uint64
		}
	}
	n.run("server", "server", "scrub", "--output=json").fails("1 of 1 files are damaged").decode(&report)
	require.Equal(t, []string{id}, report.Problems[0].DealIDs)
	require.Equal(t, []uint64{0}, report.Problems[0].Indices)
	n.waitHealth("server", http.StatusServiceUnavailable, "1 chunks are damaged")

	// A challenge meanwhile gets no bad proof, and a good one after the repair.
	n.waitHeight(n.deal(id).LastRoundHeight())
	n.run("auditor", "tx", "audit", "challenge", id, "2", "--from=auditor", "--yes").ok()
	n.waitMetric("server", "response_failures_total", positive)
	n.waitMetric("server", "deadline_blocks_left", func(left float64) bool { return left <= 400 })
	require.Equal(t, audit.StatusActive, n.deal(id).Status)
	n.run("owner", "owner", "repair", id).ok()
	n.requireServerPaid(id)
	n.waitHealth("server", http.StatusOK, `"healthy":true`)

	n.waitMetric("server", "files", equals(0))
	require.Empty(t, n.serverPacks())
	n.run("owner", "owner", "get", id, filepath.Join(t.TempDir(), "gone")).fails("no file")

	for _, name := range []string{"server_channel_key.json", "server_tls_key.pem"} {
		secret := filepath.Join(n.home("server"), "config", name)
		info, err := os.Stat(secret)
		require.NoError(t, err)
		require.EqualValues(t, 0o600, info.Mode().Perm())
		text, err := os.ReadFile(secret)
		require.NoError(t, err)
		for word := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == '"' || r == '\n' }) {
			require.False(t, len(word) == 64 && strings.Contains(n.log("server"), word), "%s is in the log", name)
		}
	}
}
