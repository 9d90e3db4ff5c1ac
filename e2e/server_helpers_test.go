package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// serverPatience is a window that outlasts any restart of the server on a busy machine.
const serverPatience = "--window=400"

// configureServer changes one setting in server.toml.
func (n *network) configureServer(key, value string) {
	n.t.Helper()
	path := filepath.Join(n.home("server"), "config", "server.toml")
	text, err := os.ReadFile(path)
	require.NoError(n.t, err)
	line := regexp.MustCompile(`(?m)^` + key + ` = .*$`)
	require.Len(n.t, line.FindAll(text, -1), 1, key)
	require.NoError(n.t, os.WriteFile(path, line.ReplaceAllLiteral(text, []byte(key+" = "+value)), 0o600))
}

func (n *network) serverEndpoint() string { return n.provider("server").Server.Endpoint }

// startServer starts the daemon after a line of shell, such as a ulimit, and waits until it listens.
func (n *network) startServer(setup string, flags ...string) *process {
	n.t.Helper()
	args := append([]string{"-c", setup + "\n" + `exec "$@" 2>>"$0"`, n.logPath("server")}, n.command("server", "server", "start").Args...)
	p := startProcess(n.t, exec.Command("sh", append(args, flags...)...))
	n.daemons["server"] = p
	awaitListening(n.t, n.serverEndpoint())
	return p
}

// serverMetric returns the value of a metric, named with its labels, or 0.
func (n *network) serverMetric(name string) float64 {
	n.t.Helper()
	status, body, err := httpGet(n.Metrics["server"] + "/metrics")
	require.NoError(n.t, err)
	require.Equal(n.t, http.StatusOK, status)
	match := regexp.MustCompile(`(?m)^cumulus_server_` + regexp.QuoteMeta(name) + ` (\S+)$`).FindSubmatch(body)
	if match == nil {
		return 0
	}
	value, err := strconv.ParseFloat(string(match[1]), 64)
	require.NoError(n.t, err)
	return value
}

// awaitServerHealth waits for a status of /healthz, and returns the body.
func (n *network) awaitServerHealth(want int) (body string) {
	n.t.Helper()
	eventually(n.t, fmt.Sprint("health ", want), func() bool {
		status, text, err := httpGet(n.Metrics["server"] + "/healthz")
		body = string(text)
		return err == nil && status == want
	})
	return body
}

// serverPacks lists the packs of all files.
func (n *network) serverPacks() []string {
	n.t.Helper()
	packs, err := filepath.Glob(filepath.Join(n.home("server"), "store", "v1", "*", "*.pack"))
	require.NoError(n.t, err)
	return packs
}

// requireServerPaid checks that the deals completed with no ruling, and paid the server every fee.
func (n *network) requireServerPaid(deals ...string) {
	n.t.Helper()
	for _, id := range deals {
		deal := n.waitStatus(id, audit.StatusCompleted)
		require.Empty(n.t, deal.Rulings)
		require.Equal(n.t, deal.Terms.ServerFee.MulRaw(int64(deal.Terms.Periods)).String(), deal.Paid.Server.String())
	}
}

// serverSeeds is the number of seeds that randomized tests try.
func serverSeeds(t testing.TB) uint64 {
	text := os.Getenv("CUMULUS_SERVER_SEEDS")
	if text == "" {
		return 1
	}
	seeds, err := strconv.ParseUint(text, 10, 64)
	require.NoError(t, err)
	return seeds
}
