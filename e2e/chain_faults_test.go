package e2e

import (
	"maps"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// requireCleanFinish waits for a deal to complete with nobody penalized.
func (n *network) requireCleanFinish(id string) audit.Deal {
	n.t.Helper()
	deal := n.waitStatus(id, audit.StatusCompleted)
	require.Empty(n.t, deal.Rulings)
	require.Equal(n.t, deal.Terms.TotalFees(), deal.Paid.Server.Add(deal.Paid.Auditor))
	return deal
}

func TestDealsOutliveValidatorFaults(t *testing.T) {
	t.Parallel()
	const blockTime = 200 * time.Millisecond
	n := startNetwork(t, netOptions{validators: 4, blockTime: blockTime})
	file := randomFile(t, "ledger", 100_000)
	id := n.put(file, "--periods", "5", "--rounds", "4")
	n.waitStatus(id, audit.StatusActive)

	// The first validator is the one that every party was talking to.
	n.kill("validator0")
	deal := n.deal(id)
	n.waitDeal(id, "a period with three validators", func(d audit.Deal) bool { return d.PeriodsSettled > deal.PeriodsSettled })

	n.kill("validator1")
	time.Sleep(2 * time.Second) // for a block that had its votes already
	halted := n.height()
	require.Equal(t, audit.StatusActive, n.deal(id).Status)
	time.Sleep(2 * time.Duration(deal.Terms.Window) * blockTime)
	require.LessOrEqual(t, n.height(), halted+1, "two of four validators made blocks")

	n.startDaemon("validator0")
	n.startDaemon("validator1")
	n.requireCleanFinish(id)
	n.requireFetches(id, file)
}

func TestLocalnetResumesWithItsDealsAndFiles(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	ended, running := randomFile(t, "ended", 1000), randomFile(t, "running", 300_000)
	endedID := n.put(ended, "--rounds", "1")
	before := n.requireCleanFinish(endedID)
	runningID := n.put(running, "--periods", "2", "--rounds", "8")
	n.waitStatus(runningID, audit.StatusActive)
	addresses, deposit := maps.Clone(n.Addresses), n.provider("server").Deposit

	n.stop()
	n.resume()

	require.Equal(t, addresses, n.Addresses)
	require.Equal(t, deposit, n.provider("server").Deposit, "it deposited again")
	require.Equal(t, before, n.deal(endedID))
	n.requireCleanFinish(runningID)
	n.requireFetches(endedID, ended)
	n.requireFetches(runningID, running)
}
