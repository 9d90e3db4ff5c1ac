package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

func TestValuesWorkAsPeopleTypeThem(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	path, node := randomFile(t, "a file", 1000), strings.TrimPrefix(n.RPC, "tcp://")
	n.run("owner", "query", "bank", "balances", "owner", "--node", node).ok()

	var quote struct {
		Auditor  string
		Size     string
		Window   float64 `json:"window_seconds"`
		Duration float64 `json:"duration_seconds"`
	}
	mnemonic, err := os.ReadFile(filepath.Join(n.home("auditor"), "mnemonic.txt"))
	require.NoError(t, err)
	n.feed(strings.NewReader(string(mnemonic)), "owner", "keys", "add", "friend", "--recover").ok()
	n.runJSON(&quote, "owner", "owner", "put", path, "--dry-run", "--keyring-backend", "test", "--node", node, "--duration", "1y", "--window", "1h", "--auditor", "friend")
	require.Equal(t, []string{n.address("auditor"), "1000"}, []string{quote.Auditor, quote.Size})
	require.InEpsilon(t, 3600, quote.Window, 0.01)
	require.InEpsilon(t, 365*24*3600, quote.Duration, 0.01)
	empty := n.feed(strings.NewReader(""), "owner", "owner", "put", "-", "--dry-run").ok()
	require.Regexp(t, `Size +0 B`, empty.stdout)
	require.Contains(t, empty.stderr, "the input is empty")

	n.kill("server")
	n.configure("server", "total_space", "'1,5 TB'")
	n.startDaemon("server")
	eventually(t, "the server to take deals", func() bool { return n.run("owner", "owner", "put", path, "--dry-run").code == 0 })
	id, folder := n.put(path, "--periods=1", "--rounds=1"), filepath.Join(t.TempDir(), "new")
	n.run("owner", "owner", "get", id, folder+"/").ok()
	require.Equal(t, fileHash(t, path), fileHash(t, filepath.Join(folder, "a file")))
	n.run("owner", "owner", "get", id, folder).fails("--force")
	n.waitStatus(id, audit.StatusCompleted)
	require.Regexp(t, `WARN.*limits.total_space.*comma`, n.log("server"))

	n.run("auditor", "tx", "audit", "withdraw", "all", "--yes").ok()
	require.Zero(t, n.provider("auditor").Deposit.Int64())
	n.run("auditor", "tx", "audit", "withdraw", "ALL", "--yes").fails("nothing to withdraw")
}
