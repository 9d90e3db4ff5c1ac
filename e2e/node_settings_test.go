package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
)

// configureNode changes some lines of a validator's config.toml.
func (n *network) configureNode(name string, settings map[string]string) {
	n.t.Helper()
	path := filepath.Join(n.home(name), "config", "config.toml")
	text, err := os.ReadFile(path)
	require.NoError(n.t, err)
	for key, value := range settings {
		line := regexp.MustCompile(`(?m)^` + key + ` = .*$`)
		require.Len(n.t, line.FindAll(text, -1), 1, key)
		text = line.ReplaceAllLiteral(text, []byte(key+" = "+value))
	}
	require.NoError(n.t, os.WriteFile(path, text, 0o600))
}

// restartNode starts the first validator again, with some settings changed.
func (n *network) restartNode(settings map[string]string, flags ...string) {
	n.t.Helper()
	n.kill("validator0")
	n.configureNode("validator0", settings)
	n.startDaemon("validator0", flags...)
	eventually(n.t, "the node", func() bool { return n.run("owner", "owner", "ls").code == 0 })
}

// One auditor and one server run through it all, so that nothing earlier may wedge them.
func TestNodeSettingsWedgeNobody(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{gasPrice: "0.002ucml"})
	file := randomFile(t, "file", 1000)
	pay := func() result {
		return n.run("owner", "tx", "bank", "send", "owner", n.address("server"), "5ucml", "--yes")
	}
	store := func() string {
		id := n.put(file, "--rounds", "1")
		n.run("owner", "owner", "status", id, "--wait").ok()
		return id
	}

	n.restartNode(map[string]string{"discard_abci_responses": "true"})
	n.requireCleanFinish(store())
	n.run("auditor", "auditor", "register").ok() // Its result comes from the index.

	n.restartNode(map[string]string{"indexer": `"null"`})
	pay().fails("discard_abci_responses = false")
	n.run("auditor", "auditor", "register").fails("discard_abci_responses = false")
	n.requireCleanFinish(store())

	n.restartNode(map[string]string{"discard_abci_responses": "false"}, "--grpc.enable=false", "--api.enable=false")
	pay().ok()
	n.configure("auditor", "gas_price", "''")
	n.run("auditor", "auditor", "register").ok()
	store()
	require.NotContains(t, n.log("auditor"), "dismissed from")

	n.kill("validator0")
	require.NotContains(t, n.log("validator0"), "answer to a demand")
	n.configureNode("validator0", map[string]string{"max_tx_bytes": "100000"})
	n.startDaemon("validator0", "--query-gas-limit", "1")
	n.waitHealth("auditor", 503, "query-gas-limit")
	require.Contains(t, n.log("validator0"), "must set max_tx_bytes under [mempool] to at least 130000")
}
