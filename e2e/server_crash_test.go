package e2e

import (
	"fmt"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// CUMULUS_SERVER_SEEDS=N runs more seeds.
func TestServerKilledAtRandomLosesNothing(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true})
	deposit := n.provider("server").Deposit
	n.startServer("")
	for seed := range serverSeeds(t) {
		random := rand.New(rand.NewPCG(seed, 0))
		crashWithin := func(d time.Duration) {
			time.Sleep(time.Duration(random.Int64N(int64(d))))
			n.kill("server")
			n.startServer("")
		}

		// A kill follows each growth of the store, so that they fall during the upload and the commit.
		path := randomFile(t, fmt.Sprint("crash", seed), 30<<20)
		args := []string{"owner", "put", path, "--yes", "--output=json", "--periods=2", "--rounds=6", "--interval=2", "--samples=40", serverPatience}
		put, packs, kills := n.start("owner", args...), len(n.serverPacks()), 0
		eventually(t, "the put", func() bool {
			if now := len(n.serverPacks()); now > packs {
				packs, kills = now, kills+1
				crashWithin(20 * time.Millisecond)
			}
			if !put.running() && put.wait().code != 0 {
				t.Log("running put again after:", tail(put.stderr.String()))
				put = n.start("owner", args...)
			}
			return !put.running() && put.wait().code == 0
		})
		require.Positive(t, kills)
		var out struct {
			DealID string `json:"deal_id"`
		}
		put.wait().decode(&out)

		for range 6 {
			crashWithin(1500 * time.Millisecond)
		}
		n.requireServerPaid(out.DealID)
		n.requireFetches(out.DealID, path)
	}
	n.run("server", "server", "scrub").ok()
	require.Equal(t, deposit, n.provider("server").Deposit)
}

func TestServerCatchesUpFromTheChain(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true, noAuditor: true})
	server := n.startServer("")
	n.run("server", "server", "start").fails("another daemon is running")
	id := n.put(randomFile(t, "missed", 100_000), "--rounds=4", serverPatience)
	require.Regexp(t, `State +taking new deals`, n.run("server", "server", "status").ok().stdout)
	server.stop(syscall.SIGTERM).ok()
	require.Contains(t, n.log("server"), "msg=stopped")
	require.Regexp(t, `(?s)State +registered, but not reachable.*Endpoint .*check that the daemon runs`, n.run("server", "server", "status").ok().stdout)

	// The deal opens, its rounds pass and three are challenged, all while the server is down.
	n.run("auditor", "tx", "audit", "open-channel", id, "--from=auditor", "--yes").ok()
	n.waitHeight(n.deal(id).LastRoundHeight())
	for _, round := range []string{"1", "2", "4"} {
		n.run("auditor", "tx", "audit", "challenge", id, round, "--from=auditor", "--yes").ok()
	}
	require.Len(t, n.deal(id).OpenChallenges(), 3)

	n.startServer("")
	n.requireServerPaid(id)
}
