package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// serverPatience is a window that outlasts any restart of the server on a busy machine.
const serverPatience = "--window=400"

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
