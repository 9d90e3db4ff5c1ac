package e2e

import (
	"encoding/base64"
	"fmt"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// proposeFor makes a deal that can be opened for so many blocks, and returns its id.
func (h hands) proposeFor(blocks int64) string {
	h.t.Helper()
	h.configure("server", "receipt_life", fmt.Sprint(blocks))
	defer h.configure("server", "receipt_life", "0")
	return h.create(h.offer())
}

// An ending is what a deal must come to: its status, the periods that each provider is paid for, and who is at fault.
type ending struct {
	status                        audit.DealStatus
	serverPeriods, auditorPeriods int64
	fault                         audit.Fault
}

// requireEnding works out each party's due from the terms.
func (n *network) requireEnding(id string, want ending) {
	n.t.Helper()
	deal := n.waitStatus(id, want.status)
	terms := deal.Terms
	server, auditor, forfeit := want.serverPeriods*terms.ServerFee.Int64(), want.auditorPeriods*terms.AuditorFee.Int64(), int64(0)
	switch {
	case want.status == audit.StatusFailed:
		forfeit = terms.ServerBond.Int64()
		auditor += forfeit / 2
	case want.fault != audit.FaultUnspecified:
		forfeit = terms.AuditorBond.Int64()
		server += forfeit / 2
	}
	require.Equal(n.t, [3]int64{terms.TotalFees().Int64() + forfeit - server - auditor, server, auditor},
		[3]int64{deal.Paid.Owner.Int64(), deal.Paid.Server.Int64(), deal.Paid.Auditor.Int64()}, "deal %s", id)
	var fault audit.Fault
	for _, ruling := range deal.Rulings {
		fault = ruling.Fault
	}
	require.Equal(n.t, want.fault, fault, "deal %s", id)
}

// requireEndings waits for each deal's end, which the daemons must be running to bring about.
func (n *network) requireEndings(want map[string]ending) {
	n.t.Helper()
	for id, ending := range want {
		n.requireEnding(id, ending)
	}
}

// requireOnlyDealsMovedCoins compares what the parties hold with what they held before the first deal.
// Gas must be free, and every deal must have ended.
func (n *network) requireOnlyDealsMovedCoins(before [3]int64) {
	n.t.Helper()
	var deals audit.QueryDealsResponse
	n.query("/cumulus/audit/v1/deals", &deals)
	gains := audit.ZeroPayout()
	for _, deal := range deals.Deals {
		gains = gains.Add(deal.Paid)
		gains.Owner = gains.Owner.Sub(deal.Terms.TotalFees())
	}
	n.requireGains(before, gains.Owner.Int64(), gains.Server.Int64(), gains.Auditor.Int64())
}

// dealsInEveryState makes a deal in each state that version 1 has, and returns what each must come to.
func (h hands) dealsInEveryState() map[string]ending {
	h.t.Helper()
	const window = "--window=2000" // The daemons start late.
	wrongSeed := base64.StdEncoding.EncodeToString(make([]byte, 32))
	completed, failed, dismissed := h.open(), h.open(), h.open(window, "--periods=2")
	challenged, closed, running := h.open(window, "--periods=2", "--suite=type-a"), h.open(window), h.open(window, "--periods=2")
	h.tx("auditor", "audit", "close-channel", h.prove(completed, "2")).ok()
	h.tx("server", "audit", "complain", h.save(h.as("auditor", "query", failed, "1")), "--force").fails("")
	h.tx("server", "audit", "complain", h.save(h.as("auditor", "query", dismissed, "1", "--period=1", "--seed", wrongSeed, "--force"))).ok()
	h.tx("owner", "audit", "challenge", challenged, "1").ok()
	h.tx("owner", "audit", "challenge", closed, "1").ok()
	h.tx("auditor", "audit", "close-channel", h.prove(closed, "2")).ok()
	proposed, expired := h.proposeFor(2000), h.proposeFor(50)
	return map[string]ending{
		completed:  {audit.StatusCompleted, 1, 1, 0},
		failed:     {audit.StatusFailed, 0, 0, audit.FaultFalseComplaint},
		dismissed:  {audit.StatusCompleted, 2, 0, audit.FaultWrongQuery},
		challenged: {audit.StatusCompleted, 2, 2, 0},
		closed:     {audit.StatusCompleted, 1, 1, 0},
		running:    {audit.StatusCompleted, 2, 2, 0},
		proposed:   {audit.StatusCompleted, 1, 1, 0},
		expired:    {audit.StatusExpired, 0, 0, 0},
	}
}

// addDealsOfVersion2 adds a challenged deal in the succinct suite, and a long one that its owner has ended.
func (h hands) addDealsOfVersion2(want map[string]ending) {
	h.t.Helper()
	succinct, ended := h.open("--window=2000", "--periods=2", "--suite=succinct"), h.open("--window=2000", "--periods=1000")
	h.tx("owner", "audit", "challenge", succinct, "1").ok()
	h.tx("owner", "audit", "end-deal", ended).ok()
	want[succinct] = ending{audit.StatusCompleted, 2, 2, 0}
	want[ended] = ending{audit.StatusCompleted, 2, 2, 0} // The running period, and one of notice.
}
