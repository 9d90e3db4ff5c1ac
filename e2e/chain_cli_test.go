package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// txOutcome is the part of a transaction command's output that these tests read.
type txOutcome struct {
	Height int64 `json:",string"`
	TxHash string
	Code   int
}

func savedAs(t testing.TB, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// asPowerShellSaves encodes ASCII text as UTF-16 with a byte-order mark and CRLF.
func asPowerShellSaves(text string) string {
	encoded := []byte{0xff, 0xfe}
	for _, c := range []byte(strings.ReplaceAll(text, "\n", "\r\n")) {
		encoded = append(encoded, c, 0)
	}
	return string(encoded)
}

// TestChainCommands shares one network, on which gas has a price, among subtests that use different accounts.
func TestChainCommands(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{gasPrice: "0.01ucml"})
	n.concurrently(t, map[string]func(*testing.T, *network){
		"governance": testGovernance,
		"outcomes":   testTransactionOutcomes,
		"queries":    testQueries,
	})
}

func testGovernance(t *testing.T, n *network) {
	var current audit.QueryParamsResponse
	n.query("/cumulus/audit/v1/params", &current)
	require.EqualValues(t, 20, current.Params.MinWindow)
	wanted := current.Params
	wanted.MinWindow, wanted.Suites = 30, []audit.Suite{audit.SuiteBLS12381}
	msg, err := encoding().Codec.MarshalInterfaceJSON(&audit.MsgUpdateParams{Authority: authtypes.NewModuleAddress("gov").String(), Params: wanted})
	require.NoError(t, err)
	proposal := fmt.Sprintf(`{"title": "Longer windows", "summary": "More time to respond", "deposit": "10000000ucml",
		"messages": [%s]}`, msg)

	n.run("validator0", "tx", "gov", "submit-proposal", savedAs(t, "proposal.json", asPowerShellSaves(proposal)), "--yes").ok()
	n.run("validator0", "tx", "gov", "vote", "1", "yes", "--yes").ok()
	var res govv1.QueryProposalResponse
	eventually(t, "the vote to end", func() bool {
		n.query("/cosmos/gov/v1/proposals/1", &res)
		return res.Proposal.Status != govv1.StatusVotingPeriod
	})
	require.Contains(t, n.run("owner", "query", "gov", "proposal", "1").ok().stdout, "PROPOSAL_STATUS_PASSED")
	n.query("/cumulus/audit/v1/params", &current)
	require.Equal(t, wanted, current.Params)

	n.run("validator0", "tx", "distribution", "withdraw-all-rewards", "--yes").ok()
	n.run("validator0", "tx", "slashing", "unjail", "--yes").fails("not jailed")
}

func testTransactionOutcomes(t *testing.T, n *network) {
	friend := sdk.AccAddress(slices.Repeat([]byte{7}, 20)).String()
	send := func(amount string, flags ...string) []string {
		return append([]string{"tx", "bank", "send", "owner", friend, amount, "--output", "json"}, flags...)
	}
	var out txOutcome
	n.run("owner", send("5ucml", "--yes", "--node", n.Nodes[0])...).ok().decode(&out)
	require.Positive(t, out.Height)
	require.EqualValues(t, 5, n.balance(friend))
	require.Contains(t, n.run("owner", "query", "tx", out.TxHash).ok().stdout, friend)
	require.Contains(t, n.run("owner", "query", "txs", "--query", "transfer.recipient='"+friend+"'").ok().stdout, out.TxHash)

	n.runJSON(&out, "owner", "query", "wait-tx", out.TxHash)
	for _, flags := range [][]string{nil, {"--from", n.address("server"), "--gas", "auto"}} {
		estimate := n.run("server", append([]string{"tx", "audit", "deposit", "1ucml", "--dry-run"}, flags...)...).ok()
		require.Contains(t, estimate.stderr, "gas estimate")
	}

	const tooMuch = "9000000000000000000ucml"
	failed := n.run("owner", send(tooMuch, "--yes", "--gas", "200000")...).fails("failed in block")
	failed.decode(&out)
	require.NotZero(t, out.Code)
	require.NotContains(t, failed.stderr, "Usage")
	require.NotContains(t, n.run("owner", send(tooMuch, "--yes")...).fails("insufficient funds").stderr, ".go:")
	n.run("owner", send("1ucml", "--yes", "--fees", "1ucml")...).fails("insufficient fee")
	n.run("owner", send("1ucml", "--yes", "--node", "tcp://"+loopback(n.basePort+60))...).fails("connection refused")

	answer := func(text string) result {
		cmd := n.command("owner", send("1ucml")...)
		cmd.Stdin = strings.NewReader(text)
		return startProcess(t, cmd).wait()
	}
	require.Empty(t, answer("n\n").fails("not sent").stdout)
	answer("y\n").ok().decode(&out)

	broadcast := func(amount string) result {
		unsigned := n.run("owner", send(amount, "--generate-only")...).ok().stdout
		signed := n.run("owner", "tx", "sign", savedAs(t, "unsigned.json", asPowerShellSaves(unsigned)), "--from", "owner").ok().stdout
		return n.run("owner", "tx", "broadcast", savedAs(t, "signed.json", "\ufeff"+signed))
	}
	broadcast("10ucml").ok()
	broadcast(tooMuch).fails("failed in block")
	require.EqualValues(t, 16, n.balance(friend))

	n.run("owner", "tx", "feegrant", "grant", "owner", friend, "--yes").ok()
	require.Contains(t, n.run("owner", "query", "feegrant", "grants-by-granter", "owner").ok().stdout, friend)
	n.run("owner", "tx", "feegrant", "revoke", "owner", friend, "--yes").ok()
}

func testQueries(t *testing.T, n *network) {
	validator := strings.TrimSpace(n.run("validator0", "keys", "show", "validator", "--bech", "val", "--address").ok().stdout)
	operator := strings.TrimSpace(n.run("validator0", "keys", "show", "validator", "--address").ok().stdout)
	key := strings.TrimSpace(n.run("validator0", "comet", "show-validator").ok().stdout)
	for query, want := range map[string]string{
		"auth account server":                               n.address("server"),
		"auth module-account audit":                         "ModuleAccount",
		"bank balances " + n.address("server"):              "ucml",
		"bank total-supply":                                 "ucml",
		"block --type height 1":                             n.ChainID,
		"block 1":                                           n.ChainID,
		"authz grants server server":                        "grants",
		"bank send-enabled ucml other":                      "send_enabled",
		"evidence list":                                     "evidence",
		"gov proposals --proposal-status rejected":          `"proposals":[]`,
		"slashing signing-info " + key:                      "cumulusvalcons",
		"staking delegation " + operator + " " + validator:  "shares",
		"staking delegations-to " + operator + " --limit 1": validator,
		"upgrade applied none":                              `"height":"0"`,
		"block":                                             n.ChainID,
		"block-results":                                     "height",
		"consensus params":                                  `"max_gas":"100000000"`,
		"distribution commission " + validator:              "commission",
		"gov proposals --limit 1":                           "proposals",
		"slashing signing-infos":                            "cumulusvalcons",
		"staking validators":                                validator,
	} {
		var out json.RawMessage
		n.runJSON(&out, "server", strings.Fields("query "+query)...)
		require.Contains(t, string(out), want, query)
	}
	require.Equal(t, "Error: proposal 99 doesn't exist\n", n.run("server", "query", "gov", "proposal", "99").fails("99").stderr)
}
