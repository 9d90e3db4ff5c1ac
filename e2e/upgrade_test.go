package e2e

import (
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	upgradetypes "github.com/cosmos/cosmos-sdk/x/upgrade/types"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// releasedBinary returns the path of the first release, as scripts/build-release.sh builds it.
func releasedBinary(t *testing.T) string {
	t.Helper()
	path := os.Getenv("CUMULUSD_RELEASED")
	if path == "" {
		lacks(t, "the release (scripts/build-release.sh) at $CUMULUSD_RELEASED")
	}
	return path
}

// using returns the same network, on which commands run another binary.
func (n *network) using(program string) *network {
	other := *n
	other.options.binary = program
	return &other
}

func (n *network) version() uint64 {
	n.t.Helper()
	var res audit.QueryParamsResponse
	n.query("/cumulus/audit/v1/params", &res)
	return res.StateVersion()
}

func (n *network) upgradedAt() int64 {
	n.t.Helper()
	var res upgradetypes.QueryAppliedPlanResponse
	n.query("/cosmos/upgrade/v1beta1/applied_plan/"+audit.UpgradeV2, &res)
	return res.Height
}

// The blocks of commands in docs/upgrade.md.
const (
	stepPropose = iota
	stepVote
	stepStop
	stepStart
	stepCheck
	stepRegister
)

// operator returns a machine whose ~/.cumulus is one of the network's homes, and whose cumulusd is the network's.
func (n *network) operator(t *testing.T, home string) *machine {
	m := &machine{t: t, home: t.TempDir()}
	m.env = append(os.Environ(), "HOME="+m.home, "PATH="+m.home+":"+os.Getenv("PATH"), "NEW="+binary, "PROPOSAL=1")
	require.NoError(t, os.Symlink(n.home(home), filepath.Join(m.home, ".cumulus")))
	require.NoError(t, os.Symlink(n.program(), filepath.Join(m.home, "cumulusd")))
	return m
}

// passUpgrade has the validators' operators propose and vote as the manual says. It returns them and the plan's height.
func (n *network) passUpgrade(t *testing.T) (operators []*machine, height int64) {
	t.Helper()
	steps := shellBlocks(t, "docs/upgrade.md")
	for i := range n.Nodes {
		operators = append(operators, n.operator(t, fmt.Sprint("validator", i)))
	}
	// The vote takes 20 s, which is at most 80 blocks.
	height = n.height() + 100
	operators[0].shell(steps[stepPropose], fmt.Sprint("HEIGHT=", height)).wait().ok()
	var votes []*process
	for _, m := range operators {
		votes = append(votes, m.shell(steps[stepVote]))
	}
	for _, vote := range votes {
		vote.wait().ok()
	}
	return operators, height
}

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

func TestUpgradeFromTheRelease(t *testing.T) {
	released, steps := releasedBinary(t), shellBlocks(t, "docs/upgrade.md")
	t.Parallel()
	old := hands{startNetwork(t, netOptions{validators: 4, binary: released, noServer: true, noAuditor: true})}
	n, before := old.using(binary), old.purses()

	// One validator changes early, and so must arrive at the release's hashes all along.
	n.kill("validator3")
	early := n.startDaemon("validator3")

	wrongSeed := base64.StdEncoding.EncodeToString(make([]byte, 32))
	completed, failed, dismissed := old.open(), old.open(), old.open("--periods=2")
	challenged, closed, running := old.open("--periods=2", "--suite=type-a"), old.open(), old.open("--periods=2")
	unanswered, proposed := old.open("--rounds=256", "--interval=4", "--window=50"), old.create(old.offer())
	old.tx("auditor", "audit", "close-channel", old.prove(completed, "2")).ok()
	old.tx("server", "audit", "complain", old.save(old.as("auditor", "query", failed, "1")), "--force").fails("")
	old.tx("server", "audit", "complain", old.save(old.as("auditor", "query", dismissed, "1", "--period=1", "--seed", wrongSeed, "--force"))).ok()
	old.tx("owner", "audit", "challenge", challenged, "1").ok()
	old.tx("owner", "audit", "challenge", closed, "1").ok()
	old.tx("auditor", "audit", "close-channel", old.prove(closed, "2")).ok()
	expired := old.proposeFor(50)

	operators, height := old.passUpgrade(t)
	expiring := old.proposeFor(height - n.height())
	hands{n}.tx("server", "audit", "retire", "server", "--node", n.Nodes[3]).fails("needs the software upgrade v2")
	n.waitHeight(height - 50)
	old.tx("owner", "audit", "challenge", unanswered, "1").ok()

	var stops []*process
	for i, m := range operators[:3] {
		stops = append(stops, m.shell(steps[stepStop], fmt.Sprint("NODE=", n.PIDs.Validators[i])))
	}
	for i, stop := range stops {
		stop.wait().ok()
		require.Contains(t, n.log(fmt.Sprint("validator", i)), "NEEDED")
		// The shell gives way to the node, so that the node ends with the test.
		operators[i].shell(regexp.MustCompile(`(?m)^cumulusd start`).ReplaceAllString(steps[stepStart], "exec $0"))
	}
	n.waitHeight(height + 1)
	operators[0].shell(steps[stepCheck]).wait().ok()
	require.Equal(t, height, n.upgradedAt())
	require.True(t, early.running())
	(&machine{t: t, rpc: n.Nodes[3]}).awaitHeight(height + 1)

	n.requireEnding(unanswered, ending{audit.StatusFailed, 0, 0, audit.FaultNoResponse})
	n.requireEnding(expiring, ending{audit.StatusExpired, 0, 0, 0})
	require.GreaterOrEqual(t, min(n.deal(unanswered).EndedHeight, n.deal(expiring).EndedHeight), height)
	old.startDaemon("server")
	old.startDaemon("auditor")
	for id, want := range map[string]ending{
		completed:  {audit.StatusCompleted, 1, 1, 0},
		failed:     {audit.StatusFailed, 0, 0, audit.FaultFalseComplaint},
		dismissed:  {audit.StatusCompleted, 2, 0, audit.FaultWrongQuery},
		challenged: {audit.StatusCompleted, 2, 2, 0},
		closed:     {audit.StatusCompleted, 1, 1, 0},
		running:    {audit.StatusCompleted, 2, 2, 0},
		proposed:   {audit.StatusCompleted, 1, 1, 0},
		expired:    {audit.StatusExpired, 0, 0, 0},
	} {
		n.requireEnding(id, want)
	}
	var deals audit.QueryDealsResponse
	n.query("/cumulus/audit/v1/deals", &deals)
	gains := audit.ZeroPayout()
	for _, deal := range deals.Deals {
		gains = gains.Add(deal.Paid)
		gains.Owner = gains.Owner.Sub(deal.Terms.TotalFees())
	}
	n.requireGains(before, gains.Owner.Int64(), gains.Server.Int64(), gains.Auditor.Int64())

	requireMixedVersionsWork(t, old.network, n)
	requireReplays(t, n, 3)
}

// requireReplays empties a validator's node, which must then arrive at its peers' hashes from the first block on.
func requireReplays(t *testing.T, n *network, validator int) {
	t.Helper()
	name := fmt.Sprint("validator", validator)
	n.kill(name)
	// Unlike unsafe-reset-all, this keeps the record of what the validator has signed.
	n.run(name, "comet", "reset-state").ok()
	application := filepath.Join(n.home(name), "data", "application.db")
	require.DirExists(t, application)
	require.NoError(t, os.RemoveAll(application))
	n.startDaemon(name)
	(&machine{t: t, rpc: n.Nodes[validator]}).awaitHeight(n.height() + 1)
}

// requireMixedVersionsWork stores a file as an owner of each version with each pair of daemons. Those of the
// release are running. A home only ever moves from the release to this build.
func requireMixedVersionsWork(t *testing.T, old, n *network) {
	t.Helper()
	file := randomFile(t, "letter", 5000)
	store := func(notice uint32) {
		t.Helper()
		var byOld, byNew ownerDeal
		put := append([]string{"owner", "put", file, "--yes"}, briefTerms...)
		old.runJSON(&byOld, "owner", put...)
		n.runJSON(&byNew, "owner-new", put...)
		for id, notice := range map[string]uint32{byOld.DealID: 0, byNew.DealID: notice} {
			n.requireEnding(id, ending{audit.StatusCompleted, 1, 1, 0})
			require.Equal(t, notice, n.deal(id).Terms.Notice)
		}
		old.requireFetches(byNew.DealID, file)
	}
	copyHome := func(role string) {
		require.NoError(t, exec.Command("cp", "-a", n.home(role), n.home(role+"-new")).Run())
	}
	start := func(version *network, role, home string) *process {
		version.operator(t, home).shell(shellBlocks(t, "docs/upgrade.md")[stepRegister], "ROLE="+role).wait().ok()
		p := version.start(home, role, "start")
		awaitListening(t, n.Metrics[role])
		return p
	}

	copyHome("owner")
	store(0)

	old.daemons["auditor"].stop(syscall.SIGTERM).ok()
	copyHome("auditor")
	auditor := start(n, "auditor", "auditor-new")
	store(0)

	old.daemons["server"].stop(syscall.SIGTERM).ok()
	start(n, "server", "server")
	awaitListening(t, n.provider("server").Server.Endpoint)
	store(1)

	var endable ownerDeal
	n.runJSON(&endable, "owner-new", "owner", "put", file, "--yes", "--periods=1000", "--rounds=2")
	hands{n}.tx("owner", "audit", "end-deal", endable.DealID).ok()
	last := int64(n.deal(endable.DealID).LastPeriod)
	n.requireEnding(endable.DealID, ending{audit.StatusCompleted, last, last, 0})
	require.Contains(t, old.run("owner", "owner", "status", endable.DealID).ok().stdout, "COMPLETED")

	auditor.stop(syscall.SIGTERM).ok()
	start(old, "auditor", "auditor")
	store(0)
}

func TestLocalnetUpgradesAFolderOfTheRelease(t *testing.T) {
	released := releasedBinary(t)
	t.Parallel()
	for name, halted := range map[string]bool{"running": false, "halted": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n, file := startNetwork(t, netOptions{binary: released, gasPrice: "0.001"}), randomFile(t, "letter", 5000)
			id := n.put(file, "--periods=1", "--rounds=2", "--interval=55", "--window=100")
			var height int64
			if halted {
				_, height = n.passUpgrade(t)
				n.waitHeight(height - 1)
				eventually(t, "the halt", func() bool { return regexp.MustCompile("UPGRADE.*NEEDED").MatchString(n.log("validator0")) })
			}
			require.Equal(t, audit.Version1, n.version())
			n.options.binary = binary
			// A fault in what an upgrade leaves on disk shows only at the second start.
			for range 2 {
				n.stop()
				n.resume()
				require.Equal(t, audit.Version2, n.version())
				require.Equal(t, audit.FeaturesAt(audit.Version2), n.provider("server").Server.Features)
				require.Equal(t, audit.FeaturesAt(audit.Version2), n.provider("auditor").Auditor.Features)
			}
			if halted {
				require.Equal(t, height, n.upgradedAt())
			}
			n.requireEnding(id, ending{audit.StatusCompleted, 1, 1, 0})
			n.requireFetches(id, file)
		})
	}
}
