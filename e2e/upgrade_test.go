package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"cosmossdk.io/math"
	upgradetypes "github.com/cosmos/cosmos-sdk/x/upgrade/types"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// releasedBinary returns the path of the latest release, as scripts/build-release.sh builds it.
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

func (n *network) upgradedAt(name string) int64 {
	n.t.Helper()
	var res upgradetypes.QueryAppliedPlanResponse
	n.query("/cosmos/upgrade/v1beta1/applied_plan/"+name, &res)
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
	stepCosmovisor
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

func TestUpgradeFromTheRelease(t *testing.T) {
	released, steps := releasedBinary(t), shellBlocks(t, "docs/upgrade.md")
	t.Parallel()
	old := hands{startNetwork(t, netOptions{validators: 4, binary: released, noServer: true, noAuditor: true})}
	n, before := old.using(binary), old.purses()

	// One validator changes early, and so must arrive at the release's hashes all along.
	n.kill("validator3")
	early := n.startDaemon("validator3")

	endings := old.dealsInEveryState()
	old.addDealsOfVersion2(endings)
	unanswered := old.open("--rounds=256", "--interval=4", "--window=50")
	requireSetsWaitForTheUpgrade(n, n.Nodes[0], n.Nodes[3])

	operators, height := old.passUpgrade(t)
	expiring := old.proposeFor(height - n.height())
	stopAtTheHalt := func(i int) *process {
		return operators[i].shell(steps[stepStop], fmt.Sprint("NODE=", n.PIDs.Validators[i]))
	}
	// On a network that has passed v2, the file for which the operators wait is there already.
	require.NoError(t, os.WriteFile(filepath.Join(n.home("validator1"), "data", "upgrade-info.json"), []byte(`{"name":"v2","height":1}`), 0o600))
	stops := []*process{stopAtTheHalt(1), stopAtTheHalt(2)}
	n.waitHeight(height - 50)
	old.tx("owner", "audit", "challenge", unanswered, "1").ok()

	requireCosmovisorSeesTheHalt(t, operators[0], n.Nodes[0], height)
	for i, stop := range append([]*process{stopAtTheHalt(0)}, stops...) {
		stop.wait().ok()
		require.Contains(t, n.log(fmt.Sprint("validator", i)), "NEEDED")
		// The shell gives way to the node, so that the node ends with the test.
		operators[i].shell(regexp.MustCompile(`(?m)^cumulusd start`).ReplaceAllString(steps[stepStart], "exec $0"))
	}
	n.waitHeight(height + 1)
	operators[0].shell(steps[stepCheck]).wait().ok()
	require.Equal(t, height, n.upgradedAt(audit.UpgradeV3))
	require.True(t, early.running())
	(&machine{t: t, rpc: n.Nodes[3]}).awaitHeight(height + 1)

	n.requireEnding(unanswered, ending{audit.StatusFailed, 0, 0, audit.FaultNoResponse})
	n.requireEnding(expiring, ending{audit.StatusExpired, 0, 0, 0})
	require.GreaterOrEqual(t, min(n.deal(unanswered).EndedHeight, n.deal(expiring).EndedHeight), height)
	old.startDaemon("server")
	old.startDaemon("auditor")
	n.requireEndings(endings)
	n.requireOnlyDealsMovedCoins(before)

	requireMixedVersionsWork(t, old.network, n)
	requireReplays(t, n, 3)
}

// requireCosmovisorSeesTheHalt sets a node's home up as the manual says. It then does what Cosmovisor does
// before it changes the binary: it reads both outputs of `status` as one JSON document, and wants the plan's height there.
func requireCosmovisorSeesTheHalt(t *testing.T, m *machine, node string, height int64) {
	t.Helper()
	m.shell(shellBlocks(t, "docs/upgrade.md")[stepCosmovisor], "RPC="+node).wait().ok()
	eventually(t, "the halt in the status", func() bool {
		var status struct {
			SyncInfo struct {
				Height int64 `json:"latest_block_height,string"`
			} `json:"sync_info"`
		}
		printed := m.shell("cumulusd status --home ~/.cumulus 2>&1").wait().ok().stdout
		require.NoError(t, json.Unmarshal([]byte(printed), &status), printed)
		return status.SyncInfo.Height >= height
	})
	// To Cosmovisor, the exit status 1 means that the new binary has nothing to prepare.
	require.Equal(t, 1, cumulusd(t, "pre-upgrade").code)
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

// requireMixedVersionsWork stores a file as an owner of each version with each pair of daemons, while the
// owner's account has a set. The release's daemons are running. A home only ever moves from the release to this build.
func requireMixedVersionsWork(t *testing.T, old, n *network) {
	t.Helper()
	file := randomFile(t, "letter", 5000)
	store := func() {
		t.Helper()
		var byOld, byNew ownerDeal
		put := append([]string{"owner", "put", file, "--yes"}, briefTerms...)
		old.runJSON(&byOld, "owner", put...)
		n.runJSON(&byNew, "owner-new", put...)
		for _, id := range []string{byOld.DealID, byNew.DealID} {
			n.requireEnding(id, ending{audit.StatusCompleted, 1, 1, 0})
		}
		old.requireFetches(byNew.DealID, file)
		old.run("owner", "owner", "ls").ok()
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
	n.keepSetBesideTheDaemons()
	store()

	old.daemons["auditor"].stop(syscall.SIGTERM).ok()
	copyHome("auditor")
	auditor := start(n, "auditor", "auditor-new")
	require.Contains(t, n.provider("auditor").Auditor.Features, audit.FeatureSets)
	store()

	old.daemons["server"].stop(syscall.SIGTERM).ok()
	start(n, "server", "server")
	awaitListening(t, n.provider("server").Server.Endpoint)
	require.Contains(t, n.provider("server").Server.Features, audit.FeatureSets)
	store()

	auditor.stop(syscall.SIGTERM).ok()
	start(old, "auditor", "auditor")
	require.Equal(t, audit.FeaturesAt(audit.Version2), n.provider("auditor").Auditor.Features)
	store()
}

// keepSetBesideTheDaemons gives the owner a set with a member, an answered demand and an open one.
// Its providers retire, so that the owner's commands do not choose them.
func (n *network) keepSetBesideTheDaemons() {
	n.t.Helper()
	providers, owner := n.fundWallets(2), n.walletOf("owner")
	server, auditor := providers[0], providers[1]
	set := n.openZeroSet(owner, server, auditor)
	member := zeroFile("member")
	receipt, err := audit.SignMemberReceipt(server.key, n.ChainID, audit.MemberOffer{
		DealID: set.id, File: member, Fee: math.OneInt(), EntryFee: math.OneInt(), Bond: math.OneInt(), Period: 1, Expiry: n.height() + 1000,
	})
	require.NoError(n.t, err)
	n.commit(owner, &audit.MsgAddFiles{Owner: owner.String(), DealID: set.id, Receipts: []audit.MemberReceipt{receipt}}, set.demand(0, 2))
	n.commit(server, set.handOver(0), &audit.MsgRetire{Provider: server.String(), Role: audit.PartyServer})
	n.commit(auditor, &audit.MsgRetire{Provider: auditor.String(), Role: audit.PartyAuditor})
	require.Len(n.t, n.deal(fmt.Sprint(set.id)).OpenDemands(), 1)
}

// requireSetsWaitForTheUpgrade offers the feature of sets to a node of each binary. This build's refuses it.
// The release's puts it in a block, where it must fail alike on both, or the two would part.
func requireSetsWaitForTheUpgrade(n *network, released, current string) {
	n.t.Helper()
	w := n.fundWallets(1)[0]
	msg := w.asAuditor()
	_, err := w.offer(n.t.Context(), n.rpc(current), walletGas, 0, msg)
	require.ErrorContains(n.t, err, "needs the software upgrade v3")

	signed, err := w.sign(n.t.Context(), walletGas, 0, msg)
	require.NoError(n.t, err)
	sent, err := n.rpc(released).BroadcastTxSync(n.t.Context(), signed)
	require.NoError(n.t, err)
	require.Zero(n.t, sent.Code, sent.Log)
	want, got := n.awaitTx(released, signed), n.awaitTx(current, signed)
	require.Equal(n.t, audit.ErrInvalidProvider.ABCICode(), want.Code)
	require.Equal(n.t, []any{want.Code, want.GasUsed}, []any{got.Code, got.GasUsed})
}

// restartAtVersion3 starts the localnet again with this build, which must upgrade it and register its daemons.
func (n *network) restartAtVersion3() {
	n.t.Helper()
	n.options.binary, n.options.noServer, n.options.noAuditor = binary, false, false
	n.stop()
	n.resume()
	require.Equal(n.t, audit.Version3, n.version())
	require.Equal(n.t, audit.FeaturesAt(audit.Version3), n.provider("server").Server.Features)
	require.Equal(n.t, audit.FeaturesAt(audit.Version3), n.provider("auditor").Auditor.Features)
}

// replaceGenesis empties the stopped network's nodes, and gives them a genesis.
func (n *network) replaceGenesis(genesis []byte) {
	n.t.Helper()
	for i := range n.options.validators {
		name := fmt.Sprint("validator", i)
		n.run(name, "comet", "unsafe-reset-all").ok()
		require.NoError(n.t, os.WriteFile(filepath.Join(n.home(name), "config", "genesis.json"), genesis, 0o600))
	}
}

func TestLocalnetUpgradesAFolderOfTheRelease(t *testing.T) {
	released := releasedBinary(t)
	t.Parallel()
	for _, state := range []string{"running", "halted", "exported"} {
		t.Run(state, func(t *testing.T) {
			t.Parallel()
			n, file := startNetwork(t, netOptions{binary: released, gasPrice: "0.001"}), randomFile(t, "letter", 5000)
			id := n.put(file, "--periods=1", "--rounds=2", "--interval=55", "--window=100")
			require.Equal(t, audit.Version2, n.version())
			var height int64
			switch state {
			case "halted":
				_, height = n.passUpgrade(t)
				n.waitHeight(height - 1)
				eventually(t, "the halt", func() bool { return regexp.MustCompile("UPGRADE.*NEEDED").MatchString(n.log("validator0")) })
			case "exported":
				n.stop()
				n.replaceGenesis([]byte(n.run("validator0", "export").ok().stdout))
			}
			// A fault in what an upgrade leaves on disk shows only at the second start.
			n.restartAtVersion3()
			n.restartAtVersion3()
			if state == "halted" {
				require.Equal(t, height, n.upgradedAt(audit.UpgradeV3))
			}
			n.requireEnding(id, ending{audit.StatusCompleted, 1, 1, 0})
			n.requireFetches(id, file)
		})
	}
}
