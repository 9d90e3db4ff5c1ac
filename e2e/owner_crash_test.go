package e2e

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

func TestOwnerResumesTransfers(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noAuditor: true})
	v := n.installValve()
	const size, cut = 40_000_000, 36_000_000
	// interrupt returns with the process held up by the valve, most of the way through.
	interrupt := func(start func() *process) *process {
		v.allow(cut)
		p := start()
		eventually(t, "the valve to shut", func() bool { return v.shut() || !p.running() })
		require.True(t, p.running(), p.stderr.String())
		return p
	}
	kill := func(p *process) { p.kill(); v.allow(math.MaxInt64) }
	path := randomFile(t, "resumed", size)
	put := func() *process { return n.startPut(path, idleTerms...) }

	kill(interrupt(put))
	resumed := put().wait()
	deal := resumed.ownerDeal()
	require.Contains(t, resumed.stderr, "Resuming")
	require.Less(t, v.passed.Load(), deal.StoredSize-8_000_000)

	dir := t.TempDir()
	out := filepath.Join(dir, "out")
	get := func() *process { return n.start("owner", "owner", "get", deal.DealID, out) }
	held := interrupt(get)
	require.NoFileExists(t, out)
	get().wait().fails("another get")
	kill(held)
	require.Contains(t, get().wait().ok().stderr, "Resuming")
	require.Less(t, v.passed.Load(), deal.StoredSize-8_000_000)
	require.Equal(t, fileHash(t, path), fileHash(t, out))
	requireEntries(t, dir, "out")

	stream := func() *process { return n.start("owner", "owner", "get", deal.DealID, "-") }
	kill(interrupt(stream))
	streamed := stream().wait().ok()
	require.Contains(t, streamed.stderr, "Resuming")
	require.Less(t, v.passed.Load(), deal.StoredSize-8_000_000)
	require.NoError(t, os.WriteFile(out, []byte(streamed.stdout), 0o600))
	require.Equal(t, fileHash(t, path), fileHash(t, out))

	// A change between attempts, which keeps the size and the time, gets a new file id.
	kill(interrupt(put))
	changeQuietly(t, path)
	changed := put().wait()
	require.Contains(t, changed.stderr, "has changed")
	require.NotContains(t, changed.stderr, "Resuming")
	n.requireFetches(changed.ownerDeal().DealID, path)

	// A put rides out a broken connection, and notices a change made meanwhile.
	held = interrupt(put)
	require.NoError(t, os.Truncate(path, size-1))
	v.allow(math.MaxInt64)
	held.wait().fails("the file changed")
	require.Len(t, n.ownerDeals(), 2)
	requireEntries(t, filepath.Join(n.home("owner"), "transfers"))
}

func changeQuietly(t *testing.T, path string) {
	t.Helper()
	info, err := os.Stat(path)
	require.NoError(t, err)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	require.NoError(t, err)
	_, err = file.WriteAt([]byte("changed"), 1000)
	require.NoError(t, errors.Join(err, file.Close(), os.Chtimes(path, time.Time{}, info.ModTime())))
}

// CUMULUS_OWNER_KILLS sets the number of files, each of which is killed up to three times.
func TestOwnerKilledAtRandomMakesOneDeal(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	files := 5
	if text := os.Getenv("CUMULUS_OWNER_KILLS"); text != "" {
		_, err := fmt.Sscan(text, &files)
		require.NoError(t, err)
	}
	random := rand.New(rand.NewPCG(5, 1))
	// persevere kills a command at random moments until it has printed its deal, and then lets it finish.
	persevere := func(start func() *process) {
		for range 3 {
			p := start()
			step := []string{"Total price", "Uploading", ""}[random.IntN(3)]
			eventually(t, step, func() bool { return strings.Contains(p.stderr.String(), step) || !p.running() })
			time.Sleep(time.Duration(random.IntN(400)) * time.Millisecond)
			if p.kill(); p.stdout.String() != "" {
				return
			}
			require.NotContains(t, p.stderr.String(), "Error")
		}
		start().wait().ok()
	}
	paths := map[string]string{}
	for i := range files {
		name := fmt.Sprint("file", i)
		paths[name] = randomFile(t, name, 1_000_000)
		persevere(func() *process { return n.startPut(paths[name], briefTerms...) })
	}
	persevere(func() *process { return n.start("owner", "owner", "renew", "1", "--yes") })

	n.waitBlocks(3)
	deals := n.ownerDeals()
	require.Len(t, deals, files+1)
	for i, deal := range deals {
		require.Equal(t, fmt.Sprint("file", i%files), deal.Name)
		require.Empty(t, n.waitStatus(deal.DealID, audit.StatusCompleted).Rulings)
		n.requireFetches(deal.DealID, paths[deal.Name])
	}
}

// A full disk under standard output stops a put at the last step, after it has paid.
func TestOwnerFindsTheDealOfAPutThatDiedLast(t *testing.T) {
	t.Parallel()
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip("this system has no /dev/full")
	}
	defer func() { require.NoError(t, full.Close()) }()
	n := startNetwork(t, netOptions{})
	args := append([]string{"owner", "put", "-", "--yes", "--output=json"}, idleTerms...)

	cmd := n.command("owner", args...)
	cmd.Stdin, cmd.Stdout = strings.NewReader("first"), full
	startProcess(t, cmd).wait().fails("no space")
	require.Equal(t, "2", n.feed(strings.NewReader("another"), "owner", args...).ownerDeal().DealID)
	require.Equal(t, "1", n.feed(strings.NewReader("first"), "owner", args...).ownerDeal().DealID)
	require.Equal(t, "3", n.feed(strings.NewReader("first"), "owner", args...).ownerDeal().DealID, "a finished put is not remembered")
	require.Equal(t, "first", n.run("owner", "owner", "get", "1", "-", "--output=json").ok().stdout)
}

// Too low a gas price stops a put between its receipt and its deal.
func TestOwnerUsesOrReplacesASavedReceipt(t *testing.T) {
	t.Parallel()
	const life = 60
	n := startNetwork(t, netOptions{gasPrice: "0.01ucml", noServer: true})
	n.configure("server", "receipt_life", fmt.Sprint(life))
	n.startServer("")
	fresh, stale := randomFile(t, "fresh", 5000), randomFile(t, "stale", 5000)
	n.startPut(stale, "--gas-prices=0").wait().fails("insufficient fee")
	expiry := n.height() + life
	n.startPut(fresh, "--gas-prices=0").wait().fails("insufficient fee")
	require.Equal(t, "1", n.put(fresh))

	// A server that is cheaper but down is passed over, unless it is named.
	n.run("auditor", "server", "init", "--listen", fmt.Sprint("127.0.0.1:", n.basePort+60)).ok()
	config := filepath.Join(n.home("auditor"), "config", "server.toml")
	text, err := os.ReadFile(config)
	require.NoError(t, err)
	require.Contains(t, string(text), "40000")
	require.NoError(t, os.WriteFile(config, []byte(strings.Replace(string(text), "40000", "30000", 1)), 0o600))
	n.run("auditor", "server", "register", "--from=auditor").ok()
	n.run("owner", "auditor", "init").ok()
	n.run("owner", "auditor", "register", "--deposit=1000000").ok()
	n.startPut(fresh, "--server", n.address("auditor")).wait().fails("unreachable")
	require.Contains(t, n.run("owner", "owner", "put", fresh, "--dry-run").ok().stdout, n.address("server"))

	n.waitHeight(expiry)
	again := n.startPut(stale).wait()
	require.Equal(t, "2", again.ownerDeal().DealID)
	require.Contains(t, again.stderr, "already holds 68 of 68 chunks")
	n.requireFetches("2", stale)
	require.Len(t, n.ownerDeals(), 2)
}
