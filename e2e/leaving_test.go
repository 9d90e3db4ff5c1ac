package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// providerStatus is the JSON of `server status` and `auditor status`.
type providerStatus struct {
	Retiring             bool
	Features             []string
	Free, Locked, Earned int64 `json:",string"`
	Files                int64 `json:",string"`
	InGrace              int64 `json:"files_in_grace,string"`
	Active               int   `json:"deals_active"`
	ToCome               int64 `json:"fees_to_come,string"`
	Guaranteed           int64 `json:"fees_guaranteed,string"`
	FreeHeight           int64 `json:"free_height,string"`
	SafeToStop           bool  `json:"safe_to_stop"`
}

func (n *network) providerStatus(role string, command ...string) (status providerStatus) {
	n.t.Helper()
	n.runJSON(&status, role, append(append([]string{role}, command...), "--yes")...)
	return status
}

// restartWithShortHistory starts the chain afresh from its own state, pruning periods as soon as they end.
func (n *network) restartWithShortHistory() {
	n.t.Helper()
	n.stop()
	const setting = `"history_blocks":"0"`
	genesis := strings.ReplaceAll(n.run("validator0", "export").ok().stdout, `": "`, `":"`)
	require.Contains(n.t, genesis, setting)
	path := filepath.Join(n.home("validator0"), "config", "genesis.json")
	require.NoError(n.t, os.WriteFile(path, []byte(strings.Replace(genesis, setting, `"history_blocks":"1"`, 1)), 0o600))
	n.run("validator0", "comet", "unsafe-reset-all").ok()
	n.resume()
}

// An owner renews and ends a long deal, and both providers leave with their deposits.
func TestEveryoneCanLeave(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	n.restartWithShortHistory()
	path, before := randomFile(t, "left", 3000), n.purses()
	owner := func(args ...string) result { return n.run("owner", append([]string{"owner"}, args...)...) }

	binding := n.put(path, "--periods=2", "--rounds=2", "--notice=0")
	owner("end", binding, "--yes").fails("made without a notice")
	owner("put", path, "--notice=soon").fails("--notice")
	first := n.put(path, "--periods=5000", "--rounds=2", "--interval=2", "--window=40")
	require.EqualValues(t, 1, n.deal(first).Terms.Notice)
	n.waitStatus(first, audit.StatusActive)

	// The server lets no renewal wait behind 5000 periods that can be dropped, so it takes over.
	renewed := owner("renew", first, "--periods=10", "--yes", "--output=json")
	id := renewed.ownerDeal().DealID
	require.Contains(t, renewed.stderr, "Takes over")
	require.Equal(t, audit.StatusActive, n.deal(id).Status)
	require.Greater(t, n.deal(id).Terms.Periods, uint32(4900))
	require.Less(t, n.deal(first).LastPeriod, uint32(100))
	require.NotZero(t, n.deal(first).LastPeriod)
	n.waitStatus(binding, audit.StatusCompleted)
	n.waitStatus(first, audit.StatusCompleted)

	terms := n.deal(id).Terms
	status := n.providerStatus("server", "status")
	require.Contains(t, status.Features, "notice")
	require.Equal(t, []any{1, int64(2), terms.ServerBond.Int64(), 2 * terms.ServerFee.Int64(), false},
		[]any{status.Active, status.Files, status.Locked, status.Guaranteed, status.SafeToStop})
	require.Greater(t, status.ToCome, 4000*terms.ServerFee.Int64())
	require.Greater(t, status.FreeHeight, 4000*terms.PeriodBlocks())

	require.True(t, n.providerStatus("auditor", "retire").Retiring)
	owner("put", path, "--yes").fails("no auditor can take the deal")
	require.Contains(t, owner("ls").ok().stdout, "auditor retiring")
	require.False(t, n.providerStatus("auditor", "retire", "--undo").Retiring)
	owner("put", path, "--dry-run").ok()
	require.Contains(t, n.run("server", "server", "retire").ok().stdout, "no, not before its deals end")
	require.Contains(t, n.run("server", "server", "register").ok().stderr, "still retiring")
	owner("put", path, "--yes").fails("is retiring")
	owner("renew", id, "--yes").fails("get the file and put it again")
	require.Contains(t, owner("ls").ok().stdout, "server retiring")

	owner("end", id).fails("pass --yes")
	require.Contains(t, owner("end", id, "--dry-run").ok().stdout, "would end with period")
	require.Zero(t, n.deal(id).LastPeriod)
	var ending struct {
		LastPeriod uint32 `json:"last_period"`
		Refund     int64  `json:",string"`
	}
	n.feed(strings.NewReader("y\n"), "owner", "owner", "end", id, "--output=json").ok().decode(&ending)
	require.Equal(t, int64(terms.Periods-ending.LastPeriod)*terms.ServerFee.Add(terms.AuditorFee).Int64(), ending.Refund)
	require.Contains(t, owner("status", id, "--wait").ok().stdout, fmt.Sprintf("%d of %[1]d periods settled (ended early", ending.LastPeriod))
	owner("end", id, "--yes").fails("COMPLETED")

	// The file outlasts its deals by the grace period, and the providers have what the owner paid.
	eventually(t, "the server to see the end", func() bool { return n.providerStatus("server", "status").InGrace == 2 })
	var list struct {
		Deals []struct {
			FetchUntil time.Time `json:"fetch_until"`
		}
	}
	n.runJSON(&list, "owner", "owner", "ls")
	require.WithinDuration(t, time.Now().Add(7*24*time.Hour), list.Deals[2].FetchUntil, time.Hour)
	require.Contains(t, owner("ls").ok().stdout, "fetch until ")
	n.requireFetches(id, path)
	server, auditor := n.providerStatus("server", "status"), n.providerStatus("auditor", "retire")
	n.requireGains(before, -server.Earned-auditor.Earned, server.Earned, auditor.Earned)
	for role, status := range map[string]providerStatus{"server": server, "auditor": auditor} {
		require.True(t, status.SafeToStop, role)
		n.run(role, "tx", "audit", "withdraw", fmt.Sprint(status.Free, n.Denom), "--from", role, "--yes").ok()
		require.True(t, n.provider(role).Deposit.IsZero(), role)
	}
	n.waitHealth("server", http.StatusOK, "")

	// The chain has pruned every period by now, and the transcript still holds.
	var report struct {
		Due     uint32 `json:"rounds_due"`
		Missing uint32 `json:"rounds_missing"`
		Pruned  uint32 `json:"proofs_pruned"`
	}
	transcript := n.run("auditor", "auditor", "transcript", "export", id).ok().stdout
	n.feed(strings.NewReader(transcript), "owner", "auditor", "transcript", "verify", "-", "--output=json").ok().decode(&report)
	require.Equal(t, ending.LastPeriod*terms.Rounds, report.Due)
	require.Equal(t, report.Due-report.Missing, report.Pruned)
	require.Positive(t, report.Pruned)

	t.Run("dashboard", func(t *testing.T) {
		b := startBrowser(t, n.REST)
		b.open("/dashboard/#/deals/" + id)
		b.sees(".heading", "Completed Ended early")
		b.sees(".summary", fmt.Sprintf("with %d of %[1]d periods settled. The owner ended it with period %[1]d of the ", ending.LastPeriod))
		b.sees(".period.pruned", "The chain no longer keeps the record")
		b.requireCoinsAddUp()
		b.fits("ended")
		b.open("/dashboard/#/providers?role=server")
		b.sees("tbody .badges", "Server Retiring")
	})
}
