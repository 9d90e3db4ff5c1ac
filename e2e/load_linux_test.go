package e2e

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/prometheus/procfs"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/owner"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// loadTarget is how many deals must run at once. More may be offered, to find what saturates.
const loadTarget = 1000

// loadSetting reads a number from the environment.
func loadSetting(b *testing.B, name string, fallback uint32) uint32 {
	text := os.Getenv(name)
	if text == "" {
		return fallback
	}
	value, err := strconv.ParseUint(text, 10, 31)
	require.True(b, err == nil && value > 0, "%s must be a positive number", name)
	return uint32(value)
}

// BenchmarkLoad has one server and one auditor, both with their default
// settings, carry many deals on a one-validator localnet. The auditor starts
// when all are proposed, so they fall due together. It fails at a missed deadline.
func BenchmarkLoad(b *testing.B) {
	deals, size := loadSetting(b, "LOAD_DEALS", loadTarget), loadSetting(b, "LOAD_FILE_BYTES", 4096)
	request := owner.Request{
		Periods: loadSetting(b, "LOAD_PERIODS", 3), Rounds: loadSetting(b, "LOAD_ROUNDS", 2),
		Interval: loadSetting(b, "LOAD_INTERVAL", 25), Window: loadSetting(b, "LOAD_WINDOW", 200),
	}
	b.Run(fmt.Sprint("deals=", deals), func(b *testing.B) {
		n := startNetwork(b, netOptions{blockTime: 500 * time.Millisecond, noAuditor: true, alone: true})
		began := time.Now()
		n.proposeMany(deals, size, request)
		setup := time.Since(began)

		pids := map[string]int{"auditor": n.startDaemon("auditor").cmd.Process.Pid, "server": n.PIDs.Server, "validator": n.PIDs.Validators[0]}
		idle := make(map[string]float64)
		for name, pid := range pids {
			idle[name], _ = resourcesOf(b, pid)
		}
		began, firstHeight := time.Now(), n.height()
		b.ResetTimer()
		n.waitMetric("auditor", "deals", positive)
		for running, served := 1.0, true; running > 0; running, served = n.metric("auditor", "deals") {
			require.True(b, served, "the auditor has stopped")
			time.Sleep(time.Second)
		}
		b.StopTimer()

		elapsed := time.Since(began).Seconds()
		b.ReportMetric(setup.Seconds(), "setup-s")
		b.ReportMetric(1000*elapsed/float64(n.height()-firstHeight), "block-ms")
		for name, pid := range pids {
			seconds, peak := resourcesOf(b, pid)
			b.ReportMetric(100*(seconds-idle[name])/elapsed, name+"-cpu-%")
			b.ReportMetric(float64(peak)/1e6, name+"-MB")
		}
		n.reportLoad(b, deals)
	})
}

// proposeMany stores distinct files through the owner's Go client.
func (n *network) proposeMany(count, size uint32, request owner.Request) {
	keys, err := keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, n.home("owner"), nil, encoding().Codec)
	require.NoError(n.t, err)
	client, err := owner.New(owner.Config{Home: n.home("owner"), ChainID: n.ChainID, Nodes: n.Nodes, Keyring: keys, Key: "owner"})
	require.NoError(n.t, err)
	defer client.Close()
	group, ctx := errgroup.WithContext(n.t.Context())
	group.SetLimit(32)
	for i := range count {
		group.Go(func() error {
			name := fmt.Sprintf("%08d", i)
			content := bytes.Repeat([]byte(name), int(size)/len(name)+1)[:size]
			_, err := client.PutStream(ctx, bytes.NewReader(content), owner.PutOptions{Request: request, Name: name})
			return err
		})
	}
	require.NoError(n.t, group.Wait())
}

// resourcesOf returns a process's CPU time so far and its peak resident memory.
func resourcesOf(b *testing.B, pid int) (seconds float64, peakBytes uint64) {
	process, err := procfs.NewProc(pid)
	require.NoError(b, err)
	stat, err := process.Stat()
	require.NoError(b, err)
	status, err := process.NewStatus()
	require.NoError(b, err)
	return stat.CPUTime(), status.VmHWM
}

// reportLoad reads the outcome from the chain.
func (n *network) reportLoad(b *testing.B, count uint32) {
	var (
		deal               audit.Deal
		missed, challenges int
		margin             int64 = math.MaxInt64
		change                   = map[int64]int{} // in the number of running deals, by height
	)
	for i := range count {
		id := fmt.Sprint(i + 1)
		if deal = n.deal(id); deal.Status != audit.StatusCompleted || len(deal.Rulings) > 0 {
			missed++
		}
		if deal.OpenedHeight > 0 {
			change[deal.OpenedHeight]++
			change[deal.EndedHeight]--
		}
		for _, period := range n.endedPeriods(id) {
			challenges += len(period.Challenges)
			margin = min(margin, period.StartHeight+deal.Terms.PeriodBlocks()+int64(deal.Terms.Window)-period.EndHeight)
		}
	}
	var running, most int
	for _, height := range slices.Sorted(maps.Keys(change)) {
		running += change[height]
		most = max(most, running)
	}
	terms := deal.Terms
	verified, _ := n.metric("auditor", `rounds_total{result="valid"}`)
	for unit, value := range map[string]float64{
		"periods": float64(terms.Periods), "rounds": float64(terms.Rounds), "interval": float64(terms.Interval), "window": float64(terms.Window),
		"samples": float64(min(uint64(terms.Samples), deal.File.Chunks)), "sectors": float64(deal.File.Sectors),
		"at-once": float64(most), "missed": float64(missed), "challenges": float64(challenges), "min-margin-blocks": float64(margin),
		"rounds-run-%": 100 * verified / float64(count*terms.Periods*terms.Rounds),
	} {
		b.ReportMetric(value, unit)
	}
	require.Zero(b, missed, "deals that missed a deadline")
	require.GreaterOrEqual(b, most, int(min(count, loadTarget)), "too few deals ran at once")
}
