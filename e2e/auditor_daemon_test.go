package e2e

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// CUMULUS_AUDITOR_SEED picks other moments.
func TestAuditorSurvivesCrashesAndDowntime(t *testing.T) {
	t.Parallel()
	seed, _ := strconv.ParseUint(os.Getenv("CUMULUS_AUDITOR_SEED"), 10, 64) // 0 if it is not set
	moments := rand.New(rand.NewPCG(seed, 1))
	n := startNetwork(t, netOptions{noAuditor: true})
	n.configure("auditor", "level", "'debug'")
	before := n.wealth()
	id := n.put(randomFile(t, "crashes", 100_000), "--periods=5", "--rounds=4", "--interval=2", "--window=600")

	for range 10 {
		starts := strings.Count(n.log("auditor"), "msg=started")
		n.startDaemon("auditor")
		eventually(t, "the auditor", func() bool { return strings.Count(n.log("auditor"), "msg=started") > starts })
		time.Sleep(time.Duration(moments.Int64N(int64(700 * time.Millisecond))))
		n.kill("auditor")
	}
	daemon := n.startDaemon("auditor")
	deal := n.waitStatus(id, audit.StatusCompleted)
	require.Empty(t, deal.Rulings)
	n.requireWealthGained(before, feesPaid(deal.Terms))

	// It sleeps through a whole period of a second deal.
	id = n.put(randomFile(t, "downtime", 1000), "--periods=1", "--rounds=6", "--interval=2", "--window=600")
	deal = n.waitStatus(id, audit.StatusActive)
	daemon.stop(syscall.SIGTERM).ok()
	n.waitHeight(deal.LastRoundHeight() + 2)
	n.startDaemon("auditor")
	require.Empty(t, n.waitStatus(id, audit.StatusCompleted).Rulings)
	n.waitHealth("auditor", http.StatusOK, `"healthy":true`)
	n.run("auditor", "auditor", "start").fails("another daemon is running in this home")

	// A stranger with no key checks what the running daemon has kept through all this.
	for id, rounds := range map[string]int{"1": 20, "2": 6} {
		require.Empty(t, n.endedPeriods(id)[0].Challenges)
		file := filepath.Join(t.TempDir(), "transcript.json")
		require.NoError(t, os.WriteFile(file, []byte(n.run("auditor", "auditor", "transcript", "export", id).ok().stdout), 0o600))
		var report struct {
			Due   int `json:"rounds_due"`
			Valid int `json:"proofs_valid"`
		}
		n.runJSON(&report, "stranger", "auditor", "transcript", "verify", file, "--node", n.RPC, "--chain-id", n.ChainID, "--keyring-backend=test")
		require.Equal(t, rounds, report.Due)
		require.Greater(t, report.Valid, rounds/2) // A close does not wait long for a slow disk, so a kill can cost entries.
	}
	n.run("auditor", "auditor", "transcript", "export", "3").fails("has no rounds of deal 3")
	n.requireAuditorKeepsSecrets()
}

func (n *network) requireAuditorKeepsSecrets() {
	read := func(name ...string) []byte {
		path := filepath.Join(n.home("auditor"), filepath.Join(name...))
		info, err := os.Stat(path)
		require.NoError(n.t, err)
		require.Equal(n.t, fs.FileMode(0o600), info.Mode().Perm(), path)
		content, err := os.ReadFile(path)
		require.NoError(n.t, err)
		return content
	}
	var channel struct{ Secp256k1 string }
	require.NoError(n.t, json.Unmarshal(read("config", "auditor_channel_key.json"), &channel))
	account := n.run("auditor", "keys", "export", "auditor", "--unsafe", "--unarmored-hex", "--yes").ok().stdout
	_, metrics, err := httpGet(n.Metrics["auditor"] + "/metrics")
	require.NoError(n.t, err)
	shown := n.log("auditor") + string(metrics) + n.run("auditor", "auditor", "init").ok().stdout
	require.Contains(n.t, shown, "level=DEBUG")
	for _, text := range []string{channel.Secp256k1, strings.TrimSpace(account)} {
		secret, err := hex.DecodeString(text)
		require.NoError(n.t, err)
		require.Len(n.t, secret, 32)
		for _, form := range []string{text, strings.ToUpper(text), base64.StdEncoding.EncodeToString(secret), fmt.Sprintf("%d", secret)} {
			require.NotContains(n.t, shown, form)
		}
	}
}

func TestAuditorOperations(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noAuditor: true, gasPrice: "0.001"})
	first, second := testproxy.New(t, n.rpcURL()), testproxy.New(t, n.rpcURL())
	n.run("auditor", "auditor", "init", "--node", first.URL+", "+second.URL).ok()
	n.setLine("auditor", "min_window", "min_windw = 100")
	n.run("auditor", "auditor", "start").fails(`unknown setting "policy.min_windw"`)
	n.setLine("auditor", "min_windw", "min_window = 100")
	n.configure("auditor", "format", "'json'")

	// It starts with no node up, and says so.
	first.Set(testproxy.Down)
	second.Set(testproxy.Down)
	setUpOutput, daemon := n.log("auditor"), n.startDaemon("auditor")
	n.waitHealth("auditor", http.StatusServiceUnavailable, "cannot reach the chain")
	first.Set(nil)
	n.waitHealth("auditor", http.StatusOK, `"healthy":true`)

	refused := n.put(randomFile(t, "hasty", 10), "--window=99")
	n.waitMetric("auditor", `refusals_total{rule="window"}`, equals(1))
	id := n.put(randomFile(t, "watched", 10), "--periods=2", "--rounds=4", "--interval=3", "--window=300")
	n.waitMetric("auditor", "deadline_blocks_left", func(left float64) bool { return left > 0 && left <= 4*3+300 })

	// Its node hangs in the middle of the deal, and its operator spends nearly all of its balance.
	second.Set(nil)
	first.Set(testproxy.Hung)
	n.run("auditor", "tx", "bank", "send", "auditor", n.address("owner"), fmt.Sprint(n.balance("auditor")-200_000, n.Denom), "--yes").ok()
	require.Empty(t, n.waitStatus(id, audit.StatusCompleted).Rulings)
	eventually(t, "a warning", func() bool { return strings.Contains(n.log("auditor"), "the fee balance is low") })
	n.waitMetric("auditor", "fee_transactions_left", func(left float64) bool { return left > 1 && left < 100 })
	n.waitMetric("auditor", `transactions_total{message="close",result="ok"}`, equals(2))
	n.waitMetric("auditor", `rounds_total{result="valid"}`, equals(8))
	require.Zero(t, n.deal(refused).OpenedHeight)

	daemon.stop(os.Interrupt).ok()
	for line := range strings.Lines(strings.TrimPrefix(n.log("auditor"), setUpOutput)) {
		require.True(t, json.Valid([]byte(line)), line)
	}
	require.Contains(t, n.log("auditor"), `"msg":"switching node"`)
	require.Contains(t, tail(n.log("auditor")), `"msg":"stopped"`)
}
