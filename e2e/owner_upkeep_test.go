package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

func TestOwnerRenews(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	path := randomFile(t, "renewed", 200_000)
	renew := func(args ...string) result {
		return n.run("owner", append([]string{"owner", "renew", "--yes", "--output=json"}, args...)...)
	}

	long := n.put(path, idleTerms...)
	running, balance := n.waitStatus(long, audit.StatusActive), n.balance("owner")
	renew(long, "--rounds=300").fails("rounds is 300")
	n.scribble(long, 0.03)
	renew(long).fails("owner repair " + long)
	require.Equal(t, running, n.deal(long))
	require.Equal(t, balance, n.balance("owner"))

	n.run("owner", "owner", "repair", long).ok()
	require.Contains(t, n.run("owner", "owner", "repair", long).ok().stdout, "intact")
	next := renew(long).ownerDeal()
	require.Equal(t, "not started", next.Health)
	require.Equal(t, running.LastRoundHeight(), n.deal(next.DealID).OpenFrom)
	require.Equal(t, running.File, n.deal(next.DealID).File)
	renew(long).fails("already renewed by deal " + next.DealID)

	// Once the auditor is dismissed, the owner goes on at once as her own.
	n.kill("auditor")
	n.run("owner", "auditor", "init").ok()
	n.run("owner", "auditor", "register", "--deposit", "1000000").ok()
	abandoned := n.put(path, "--rounds=1", "--periods=1000")
	require.Equal(t, n.address("auditor"), n.deal(abandoned).Auditor)
	n.run("auditor", "tx", "audit", "open-channel", abandoned, "--from", "auditor", "--yes").ok()
	n.start("owner", "auditor", "start")
	n.waitDeal(abandoned, "the dismissal", func(d audit.Deal) bool { return d.AuditorDismissed })
	own := n.waitStatus(renew(abandoned, "--periods=1").ownerDeal().DealID, audit.StatusCompleted)
	require.Equal(t, n.address("owner"), own.Auditor)
	require.Empty(t, own.Rulings)
	n.requireFetches(next.DealID, path)
}

func TestOwnerChallenges(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noAuditor: true})
	id := n.put(randomFile(t, "checked", 10_000), "--rounds=256", "--interval=4", "--window=20")
	n.run("auditor", "tx", "audit", "open-channel", id, "--from", "auditor", "--yes").ok()
	type verdict struct {
		Passed   bool
		OffChain string `json:"off_chain"`
		OnChain  string `json:"on_chain"`
	}
	challenge := func(code int, flags ...string) (v verdict) {
		res := n.run("owner", append([]string{"owner", "challenge", id, "--output=json"}, flags...)...)
		require.Equal(t, code, res.code, res.stderr)
		res.decode(&v)
		return v
	}

	require.Equal(t, verdict{true, "passed", "passed"}, challenge(0))
	require.Equal(t, verdict{true, "passed", "skipped"}, challenge(0, "--off-chain"))
	deal := n.deal(id)
	require.Len(t, deal.Challenges, 1)
	require.Empty(t, deal.Rulings)

	n.scribble(id, 0.5)
	require.Equal(t, verdict{false, "failed", "skipped"}, challenge(1, "--off-chain"))
	require.Equal(t, verdict{false, "failed", "failed"}, challenge(1))
	require.Equal(t, audit.StatusFailed, n.deal(id).Status)
	n.run("owner", "owner", "challenge", id).fails("has ended")
}

func TestOwnerRecoversOnAnEmptyHome(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	path := randomFile(t, "my file", 300_000)
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	id := n.feed(strings.NewReader(" Y\r\n"), "owner", append([]string{"owner", "put", path, "--output=json"}, idleTerms...)...).ownerDeal().DealID
	phrase := n.run("owner", "owner", "phrase").ok().stdout
	mnemonic, err := os.ReadFile(filepath.Join(n.home("owner"), "mnemonic.txt"))
	require.NoError(t, err)
	n.run("auditor", "owner", "get", id, "-", "--from", "auditor").fails("belongs to")

	for key, value := range map[string]string{"chain-id": n.ChainID, "node": n.RPC, "keyring-backend": "test"} {
		n.run("new", "config", "set", key, value).ok()
	}
	n.feed(strings.NewReader(string(mnemonic)), "new", "owner", "recover").fails("starts with the word")
	n.feed(strings.NewReader(phrase+"abandon"), "new", "owner", "recover").fails("not a valid account mnemonic")
	typed := "\ufeff" + strings.ToUpper(string(mnemonic)) + strings.ReplaceAll(phrase, " ", " \r\n")
	require.Contains(t, n.feed(strings.NewReader(typed), "new", "owner", "recover").ok().stdout, n.address("owner"))
	require.Contains(t, n.run("new", "owner", "ls").ok().stdout, "my file")
	require.Equal(t, string(content), n.run("new", "owner", "get", "#"+id, "-").ok().stdout)

	// A keyring with a passphrase never takes it from the data.
	const passphrase = "long enough\n"
	n.feed(strings.NewReader(passphrase+passphrase), "new", "keys", "add", "locked", "--keyring-backend=file").ok()
	detached := n.command("new", "owner", "put", "-", "--yes", "--from=locked", "--keyring-backend=file")
	detached.Stdin, detached.SysProcAttr = strings.NewReader(passphrase+"data"), &syscall.SysProcAttr{Setsid: true}
	said, err := detached.CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(said), "no terminal")

	// A home that made a second secret before it got the first back reads the files of both.
	require.NoError(t, os.Remove(filepath.Join(n.home("owner"), "config", "owner_secret.txt")))
	second := n.put(path, idleTerms...)
	require.Contains(t, n.run("owner", "owner", "ls").ok().stdout, "(unreadable)")
	n.run("owner", "owner", "get", id, "-").fails("owner recover")
	n.feed(strings.NewReader(phrase), "owner", "owner", "recover").ok()
	n.requireFetches(id, path)
	n.requireFetches(second, path)

	n.run("owner", "owner", "get", id, path).fails("--force")
	require.NoError(t, os.WriteFile(path, []byte("stale"), 0o600))
	n.run("owner", "owner", "get", id, path, "--force").ok()
	n.requireFetches(id, path)
}
