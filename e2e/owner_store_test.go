package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	fullChunk  = 126912 // file bytes in the largest chunk
	fullStripe = 192 * fullChunk
)

func TestOwnerStoresALargeFileOnFourValidators(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{validators: 4, blockTime: 400 * time.Millisecond})
	path, before, start := randomFile(t, "large.bin", 210_000_000), n.purses(), n.height()

	put := n.startPut(path, "--periods=2", "--rounds=3").wait()
	require.Contains(t, put.stderr, "owner phrase", "the first put says how to back up the secret")
	id := put.ownerDeal().DealID
	require.Contains(t, n.run("owner", "owner", "status", id, "--wait").ok().stdout, "COMPLETED")

	terms := n.waitStatus(id, audit.StatusCompleted).Terms
	server, auditor := 2*terms.ServerFee.Int64(), 2*terms.AuditorFee.Int64()
	n.requireGains(before, -server-auditor, server, auditor)
	require.True(t, n.provider("server").Locked.IsZero() && n.provider("auditor").Locked.IsZero())
	require.Equal(t, []string{"CreateDeal", "OpenChannel", "CloseChannel", "CloseChannel"}, n.messagesSince(start))
	require.NotContains(t, n.requireFetches(id, path).stderr, "repaired")

	n.scribble(id, 0.03)
	require.Contains(t, n.requireFetches(id, path).stderr, "repaired")
	require.Contains(t, n.run("owner", "owner", "repair", id).ok().stdout, "Repaired")

	n.scribble(id, 0.3)
	dir := t.TempDir()
	n.run("owner", "owner", "get", id, filepath.Join(dir, "out")).fails("beyond repair")
	requireEntries(t, dir)
}

// messagesSince names the messages in all blocks after a height.
func (n *network) messagesSince(start int64) (names []string) {
	n.t.Helper()
	rpc := n.rpc(n.RPC)
	for height, end := start+1, n.height(); height <= end; height++ {
		block, err := rpc.Block(n.t.Context(), &height)
		require.NoError(n.t, err)
		for _, raw := range block.Block.Txs {
			tx, err := encoding().TxConfig.TxDecoder()(raw)
			require.NoError(n.t, err)
			for _, msg := range tx.GetMsgs() {
				names = append(names, strings.TrimPrefix(fmt.Sprintf("%T", msg), "*types.Msg"))
			}
		}
	}
	return names
}

// All the puts run at once, from a home that has no secret yet.
func TestOwnerStoresEverySizeNameAndSuite(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{blockTime: 500 * time.Millisecond})
	files := []struct {
		name  string
		size  int64
		flags []string
	}{
		{"empty", 0, nil},
		{"one byte", 1, nil},
		{"résumé (final) 2.txt", 255, nil},
		{"日本語 ファイル", 257, nil},
		{"отчёт", fullChunk - 1, nil},
		{"\x1b[2Jred\n\xff", fullChunk + 1, nil},
		{"below a stripe", fullStripe - 1, nil},
		{"above a stripe", fullStripe + 1, nil},
		{"plain", 5000, []string{"--mode", "Plain"}},
		{"succinct private", fullChunk + 1, []string{"--suite", "succinct"}},
		{"succinct plain", 1, []string{"--suite", "Succinct", "--mode", "plain"}},
		{"type-a private", 50_000, []string{"--suite", "type-a"}},
		{"type-a plain", 0, []string{"--suite", "TYPE-A", "--mode", "plain"}},
	}
	var paths []string
	var puts []*process
	for _, file := range files {
		paths = append(paths, randomFile(t, file.name, file.size))
		puts = append(puts, n.startPut(paths[len(paths)-1], append(file.flags, briefTerms...)...))
	}
	secretsMade := 0
	for i, file := range files {
		put := puts[i].wait()
		deal := put.ownerDeal()
		require.Equal(t, file.size, deal.Size)
		require.Equal(t, strings.ToValidUTF8(file.name, "\ufffd"), deal.Name)
		require.Equal(t, strings.HasPrefix(file.name, "type-a"), strings.Contains(put.stderr, "80-bit"))
		secretsMade += strings.Count(put.stderr, "Made your owner secret")

		ended := n.waitStatus(deal.DealID, audit.StatusCompleted)
		require.Empty(t, ended.Rulings)
		require.Equal(t, strings.HasPrefix(file.name, "type-a"), ended.Terms.Suite == audit.SuiteTypeA)
		require.Equal(t, strings.HasPrefix(file.name, "succinct"), ended.Terms.Suite == audit.SuiteBLS12381Succinct)
		require.Equal(t, strings.HasSuffix(file.name, "plain"), ended.Terms.Mode == audit.ModePlain)
		n.requireFetches(deal.DealID, paths[i])
	}
	require.Equal(t, 1, secretsMade)
	requireEntries(t, filepath.Join(n.home("owner"), "transfers"))
	secret, err := os.Stat(filepath.Join(n.home("owner"), "config", "owner_secret.txt"))
	require.NoError(t, err)
	require.Equal(t, os.FileMode(0o600), secret.Mode())

	table := n.run("owner", "owner", "ls").ok().stdout
	require.Equal(t, 1+len(files), strings.Count(table, "\n"))
	require.Regexp(t, `COMPLETED +ok +1/1 +fetch until .* UTC +257 B +日本語 ファイル\n`, table)
	require.Contains(t, table, `\x1b[2Jred\n\xff`)
}

func TestOwnerIsPaidWhenTheServerLosesTheFile(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	before, deposit := n.purses(), n.provider("server").Deposit.Int64()
	id := n.put(randomFile(t, "doomed", 100_000), "--periods=50", "--rounds=4")
	require.NoError(t, os.RemoveAll(n.storeFolder(id)))

	status := n.run("owner", "owner", "status", id, "--wait").fails("FAILED")
	require.Contains(t, status.stdout, "did not answer a challenge")
	deal := n.deal(id)
	bond, settled := deal.Terms.ServerBond.Int64(), int64(deal.PeriodsSettled)
	server, auditor := settled*deal.Terms.ServerFee.Int64(), settled*deal.Terms.AuditorFee.Int64()
	n.requireGains(before, bond-bond/2-server-auditor, server, auditor+bond/2)
	require.Equal(t, deposit-bond, n.provider("server").Deposit.Int64())

	dir := t.TempDir()
	require.Equal(t, 1, n.run("owner", "owner", "get", id, filepath.Join(dir, "out")).code)
	requireEntries(t, dir)
}

func TestOwnerGoExampleRuns(t *testing.T) {
	t.Parallel()
	example := filepath.Join(t.TempDir(), "example")
	startProcess(t, exec.Command("go", "test", "-c", "-vet=off", "-ldflags=-s -w", "-o", example, "../offchain/owner")).wait().ok()
	cmd := exec.Command(example, "-test.run=^TestExample$")
	cmd.Env = append(os.Environ(), "CUMULUS_LOCALNET="+startNetwork(t, netOptions{}).dir)
	require.Equal(t, "letter.txt DEAL_STATUS_COMPLETED\nPlease keep this safe.\nPASS\n", startProcess(t, cmd).wait().ok().stdout)
}
