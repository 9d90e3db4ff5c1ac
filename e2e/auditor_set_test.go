package e2e

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// The auditor is killed at random moments, while files join, are demanded and leave.
func TestAuditorOfASetSurvivesKills(t *testing.T) {
	t.Parallel()
	h := hands{startNetwork(t, netOptions{noServer: true, noAuditor: true})}
	set := h.open("--set", "--periods=100")
	leaving, firstReceipt := h.memberReceipt(set, randomFile(t, "leaving", 1000))
	staying, secondReceipt := h.memberReceipt(set, randomFile(t, "staying", 2000))
	h.startDaemon("server")

	moments := rand.New(rand.NewPCG(0, 1))
	// crashThroughPeriod starts and kills the auditor until the running period has settled.
	crashThroughPeriod := func() {
		for period := h.deal(set).Period; h.deal(set).PeriodsSettled < period; {
			require.Empty(t, h.deal(set).Rulings)
			starts := strings.Count(h.log("auditor"), "msg=started")
			h.startDaemon("auditor")
			eventually(t, "the auditor", func() bool { return strings.Count(h.log("auditor"), "msg=started") > starts })
			time.Sleep(time.Duration(moments.Int64N(int64(1500 * time.Millisecond))))
			h.kill("auditor")
		}
	}
	h.tx("owner", "audit", "add-files", firstReceipt, secondReceipt).ok()
	h.tx("owner", "audit", "demand", set, staying, "0-1").ok()
	crashThroughPeriod()
	h.tx("owner", "audit", "drop-files", set, leaving).ok()
	crashThroughPeriod()
	crashThroughPeriod()
	h.tx("owner", "audit", "end-deal", set).ok()
	h.startDaemon("auditor")
	deal := h.waitStatus(set, audit.StatusCompleted)
	require.Empty(t, deal.Rulings)
	require.Equal(t, deal.Terms.AuditorFee.MulRaw(int64(deal.Periods())).String(), deal.Paid.Auditor.String())

	// A stranger checks the transcript, though the chain has forgotten one of the files.
	h.run("owner", "query", "audit", "member", set, leaving).fails("does not hold file")
	var report struct {
		Due   int `json:"rounds_due"`
		Valid int `json:"proofs_valid"`
	}
	export := h.save(h.as("auditor", "transcript", "export", set))
	h.runJSON(&report, "stranger", "auditor", "transcript", "verify", export, "--node", h.RPC, "--chain-id", h.ChainID, "--keyring-backend=test")
	require.Greater(t, report.Valid, report.Due/2) // A close does not wait long for a slow disk, so a kill can cost entries.
}
