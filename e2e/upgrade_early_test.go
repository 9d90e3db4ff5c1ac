package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// switchThreeOfFour starts a network of an older binary, and moves all validators but the last to this build.
func switchThreeOfFour(t *testing.T, older string) *network {
	t.Helper()
	old := startNetwork(t, netOptions{validators: 4, binary: older, noServer: true, noAuditor: true})
	n := old.using(binary)
	for i := range 3 {
		name, height := fmt.Sprint("validator", i), n.height()
		n.kill(name)
		n.startDaemon(name)
		// A node that has just started answers no query until its next block.
		node := &machine{t: t, rpc: n.Nodes[i]}
		node.awaitHeight(height)
		info, err := n.rpc(node.rpc).ABCIInfo(t.Context())
		require.NoError(t, err)
		node.awaitHeight(info.Response.LastBlockHeight + 1)
	}
	return n
}

func TestTheReleaseFollowsValidatorsThatSwitchedEarly(t *testing.T) {
	released := releasedBinary(t)
	t.Parallel()
	n := switchThreeOfFour(t, released)
	// Each validator proposes several blocks.
	(&machine{t: t, rpc: n.Nodes[3]}).awaitHeight(n.height() + 20)
	require.NotContains(t, n.log("validator3"), "invalid block time")
}

// This checks the warning in docs/upgrade.md. CI leaves it out, since building the first release takes minutes.
func TestTheFirstReleaseStopsIfValidatorsSwitchEarly(t *testing.T) {
	first := os.Getenv("CUMULUSD_FIRST_RELEASE")
	if first == "" {
		t.Skip("needs the first release (scripts/build-release.sh OUTPUT 968f663) at $CUMULUSD_FIRST_RELEASE")
	}
	t.Parallel()
	n := switchThreeOfFour(t, first)
	eventually(t, "the old node to stop", func() bool {
		_, failure, _ := strings.Cut(n.log("validator3"), "CONSENSUS FAILURE")
		return strings.Contains(failure, "invalid block time")
	})
	n.waitBlocks(5)

	n.kill("validator3")
	n.startDaemon("validator3")
	(&machine{t: t, rpc: n.Nodes[3]}).awaitHeight(n.height() + 1)
}
