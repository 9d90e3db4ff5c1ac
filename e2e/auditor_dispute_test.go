package e2e

import (
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// wealth is what each role has in the bank and on deposit together.
type wealth struct{ owner, server, auditor int64 }

func (n *network) wealth() wealth {
	n.t.Helper()
	return wealth{n.balance("owner"), n.worth("server"), n.worth("auditor")}
}

func (n *network) worth(role string) int64 { return n.balance(role) + n.provider(role).Deposit.Int64() }

// requireWealthGained compares what each role has gained since before, and requires that no bond is still locked.
func (n *network) requireWealthGained(before, want wealth) {
	n.t.Helper()
	now := n.wealth()
	require.Equal(n.t, want, wealth{now.owner - before.owner, now.server - before.server, now.auditor - before.auditor})
	require.True(n.t, n.provider("server").Locked.IsZero() && n.provider("auditor").Locked.IsZero())
}

// feesPaid is the outcome of a deal whose periods all settle.
func feesPaid(terms audit.Terms) wealth {
	periods := int64(terms.Periods)
	return wealth{-terms.TotalFees().Int64(), periods * terms.ServerFee.Int64(), periods * terms.AuditorFee.Int64()}
}

func (n *network) endedPeriods(id string) []audit.Period {
	n.t.Helper()
	var res audit.QueryPeriodsResponse
	n.query("/cumulus/audit/v1/deals/"+id+"/periods", &res)
	return res.Periods
}

func TestSilentAuditorIsDismissedAndTheServerEarnsEveryPeriod(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	before := n.wealth()
	id := n.put(randomFile(t, "orphan", 10_000), "--periods=3", "--rounds=3", "--interval=4", "--window=40")
	n.waitStatus(id, audit.StatusActive)
	n.kill("auditor")

	// Coming back after the dismissal changes nothing.
	n.waitDeal(id, "the dismissal", func(d audit.Deal) bool { return d.AuditorDismissed })
	n.startDaemon("auditor")
	deal := n.waitStatus(id, audit.StatusCompleted)

	require.Len(t, deal.Rulings, 1)
	require.Equal(t, audit.FaultNoClose, deal.Rulings[0].Fault)
	bond, want := deal.Terms.AuditorBond.Int64(), feesPaid(deal.Terms)
	unspent := int64(deal.Terms.Periods-deal.Rulings[0].Period+1) * deal.Terms.AuditorFee.Int64()
	n.requireWealthGained(before, wealth{want.owner + unspent + bond - bond/2, want.server + bond/2, want.auditor - unspent - bond})
	require.NotContains(t, n.log("auditor"), "cannot send")
}

func TestServerSilentOffChainThatAnswersOnChainCostsNobody(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noAuditor: true})
	before := n.wealth()
	id := n.put(randomFile(t, "quiet", 10_000), "--periods=2", "--rounds=3", "--window=48")

	// The server publishes an address that takes connections and never speaks.
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, silent.Close()) })
	n.run("server", "server", "init", "--endpoint", silent.Addr().String()).ok()
	n.run("server", "server", "register").ok()
	n.startDaemon("auditor")

	deal := n.waitStatus(id, audit.StatusCompleted)
	require.Empty(t, deal.Rulings)
	n.requireWealthGained(before, feesPaid(deal.Terms))
	periods := n.endedPeriods(id)
	require.Len(t, periods, 2)
	for _, period := range periods {
		require.Len(t, period.Challenges, 1)
		require.Equal(t, audit.PartyAuditor, period.Challenges[0].Challenger)
		require.Equal(t, deal.Terms.Rounds, period.Challenges[0].Round)
	}
}

func TestOwnerIsHerOwnAuditor(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noAuditor: true})
	n.run("owner", "auditor", "start").fails("run `cumulusd auditor init`")
	n.run("owner", "auditor", "init").ok()
	n.run("owner", "auditor", "register", "--deposit", "1,000,000 UCML").ok()
	daemon, before := n.start("owner", "auditor", "start"), n.wealth()

	// Her daemon and her commands sign with one key.
	terms := []string{"--auditor", n.address("owner"), "--periods=2", "--rounds=2", "--window=200"}
	file := randomFile(t, "mine", 10_000)
	first, second := n.put(file, terms...), n.put(randomFile(t, "also mine", 10), terms...)
	var serverFees int64
	for _, id := range []string{first, second} {
		deal := n.waitStatus(id, audit.StatusCompleted)
		require.Equal(t, deal.Owner, deal.Auditor)
		require.Empty(t, deal.Rulings)
		serverFees += feesPaid(deal.Terms).server
	}
	n.requireWealthGained(before, wealth{owner: -serverFees, server: serverFees})
	require.EqualValues(t, 1_000_000, n.provider("owner").Free().Int64())
	n.requireFetches(first, file)
	require.True(t, daemon.running(), daemon.stderr.String())
}
