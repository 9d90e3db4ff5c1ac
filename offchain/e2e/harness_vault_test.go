package e2e

import (
	"bytes"
	"crypto/sha3"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	vaultnetwork "github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// in returns the same network, reporting to a subtest.
func (n *network) in(t *testing.T) *network {
	sub := *n
	sub.T = t
	return &sub
}

// A command is a run of cumulusd. It is killed when its test ends.
type command struct {
	*testing.T
	cmd            *exec.Cmd
	stdout, stderr harness.Output
	done           <-chan struct{}
}

// spawn starts a command in a home, with the given input.
func (n *network) spawn(home, input string, args ...string) *command {
	c := &command{T: n.T, cmd: exec.Command(os.Getenv("CUMULUSD"), slices.Concat(args, []string{"--home", home})...)}
	c.cmd.Stdin, c.cmd.Stdout, c.cmd.Stderr = strings.NewReader(input), &c.stdout, &c.stderr
	var err error
	c.done, err = harness.Spawn(c.cmd)
	require.NoError(n, err)
	n.Cleanup(c.kill)
	return c
}

func (c *command) kill() {
	_ = c.cmd.Process.Kill() // It fails only if the process is gone already.
	<-c.done
}

func (c *command) wait(status int) *command {
	c.Helper()
	select {
	case <-c.done:
	case <-time.After(patience):
		c.Fatalf("%q did not end:\n%s", c.cmd.Args[1:], tail(c.stderr.String()))
	}
	require.Equal(c, status, c.cmd.ProcessState.ExitCode(), "%q:\n%s", c.cmd.Args[1:], tail(c.stderr.String()))
	return c
}

func (c *command) ok() *command { c.Helper(); return c.wait(0) }

func (c *command) fails(cause string) *command {
	c.Helper()
	require.Contains(c, c.wait(1).stderr.String(), cause)
	return c
}

func (c *command) decode(value any) {
	c.Helper()
	require.NoError(c, json.Unmarshal([]byte(c.stdout.String()), value))
}

// A vault is one that a test uses through the commands, and looks into through the packages.
type vault struct {
	*network
	home  string
	parts *wiring.Vault
}

// newVault makes a vault in a new home. Its main account is the localnet's owner, and its
// own has coins to spare. No round of its sets falls due during a test, unless the test opens the set.
func (n *network) newVault(spread string, servers []*tappedServer) vault {
	v := vault{network: n, home: n.TempDir()}
	require.NoError(n, os.CopyFS(v.home, os.DirFS(n.Home("owner"))))
	var addresses []string
	for _, s := range servers {
		addresses = append(addresses, s.Address)
	}
	v.run("init", "--spread", spread, "--servers", strings.Join(addresses, ","), "--every=1h", "--duration=30d")
	v.run("fund", "10000000000000")
	var err error
	v.parts, err = wiring.Open(n.Context(), wiring.Config{Home: v.home, ChainID: n.ChainID, Nodes: n.Nodes, Notice: func(string) {}, Warn: func(error) {}})
	require.NoError(n, err)
	n.Cleanup(func() { require.NoError(n, v.parts.Close()) })
	return v
}

// begin starts a vault command that accepts any price.
func (v vault) begin(args ...string) *command {
	return v.spawn(v.home, "", slices.Concat([]string{"vault", "--yes"}, args)...)
}

// run runs a vault command that has to succeed.
func (v vault) run(args ...string) *command { v.Helper(); return v.begin(args...).ok() }

// steward returns the vault in the home of a new steward.
func (v vault) steward() vault {
	home := filepath.Join(v.TempDir(), "steward")
	v.run("steward", home)
	v.home = home
	return v
}

// recovered returns the vault in a new home that has only the phrase, and knows the node.
func (v vault) recovered() vault {
	home := v.TempDir()
	v.spawn(home, v.parts.Keys.Owner.Phrase(), "owner", "recover", "--keyring-backend=test").ok()
	v.spawn(home, "", "config", "set", "client", "node", v.RPC).ok()
	v.home = home
	return v
}

// contentOf returns so many bytes that depend only on a name.
func contentOf(name string, size int) []byte { return sha3.SumSHAKE128([]byte(name), size) }

// file returns the path of a new file with contentOf its name.
func (v vault) file(name string, size int) string {
	path := filepath.Join(v.TempDir(), name)
	require.NoError(v, os.WriteFile(path, contentOf(name, size), 0o600))
	return path
}

// put stores a new file under its name, and returns its volume.
func (v vault) put(name string, size int, flags ...string) *placement.Placement {
	v.Helper()
	v.run(append([]string{"put", v.file(name, size), name}, flags...)...)
	return v.newest()
}

func (v vault) requireHolds(name string, size int, flags ...string) *command {
	v.Helper()
	get := v.run(append([]string{"get", name, "-"}, flags...)...)
	require.True(v, bytes.Equal(contentOf(name, size), []byte(get.stdout.String())), "%s differs", name)
	return get
}

// state returns the vault as the chain has it now.
func (v vault) state() placement.State {
	state, err := v.parts.Client.CurrentState(v.Context())
	require.NoError(v, err)
	return state
}

func (v vault) newest() *placement.Placement {
	placements := v.state().Placements()
	return placements[len(placements)-1]
}

// holders returns the member of each share of a volume, and requires that there is just one.
func (v vault) holders(volume *placement.Placement) (members []placement.Deal) {
	v.Helper()
	for share, deals := range v.state().Placement(volume.ID).Shares {
		require.Len(v, deals, 1, "share %d", share)
		members = append(members, deals[0])
	}
	return members
}

// on returns the one of some members that is on a server.
func (v vault) on(s *tappedServer, members []placement.Deal) placement.Deal {
	v.Helper()
	at := slices.IndexFunc(members, func(m placement.Deal) bool { return m.Server == s.Address })
	require.NotEqual(v, -1, at, "%s has no share", s.name)
	return members[at]
}

func (v vault) requireAvoids(s *tappedServer, volume *placement.Placement) {
	v.Helper()
	for _, member := range v.holders(volume) {
		require.NotEqual(v, s.Address, member.Server)
	}
}

// kept is what `vault keep --once` prints.
type kept struct {
	Health                                      string
	Renewed, Rebuilt, Repaired, Ended, Demanded int
}

func (v vault) beginKeep(flags ...string) *command {
	return v.begin(append([]string{"keep", "--once", "--output=json"}, flags...)...)
}

func (v vault) keep(flags ...string) (done kept) {
	v.Helper()
	v.beginKeep(flags...).ok().decode(&done)
	return done
}

// keepUntilRebuilt runs passes with little patience, and returns the first that rebuilds a share.
func (v vault) keepUntilRebuilt() (done kept) {
	v.Helper()
	v.eventually("a share to be rebuilt", func() bool {
		done = v.keep("--patience=1s")
		return done.Rebuilt > 0
	})
	return done
}

// schedule is the terms of a set that a test opens.
type schedule struct{ periods, rounds, interval, window uint32 }

// unaudited has no round during a test, so that only upkeep can find a loss.
func unaudited(window uint32) schedule {
	return schedule{periods: 100, rounds: 4, interval: 10_000, window: window}
}

// openSet opens a set for the vault as the vault does, but on a schedule that no policy gives.
func (v vault) openSet(s *tappedServer, schedule schedule) types.Deal {
	ctx, secret := v.Context(), v.parts.Keys.Upkeep
	owner := sets.Owner{Chain: v.owner.Chain, Sender: v.parts.Network.Sender()}
	to := sets.Server{Owner: owner, Provider: v.provider(s.Address), Key: layout3.ProofKeysOf(secret).For(s.Address)}
	var err error
	to.Link, err = link.Dial(to.Provider, vaultnetwork.AccountOf(secret).Identify, patience)
	require.NoError(v, err)
	defer func() { require.NoError(v, to.Link.Close()) }()

	terms := types.DefaultTerms(types.DefaultParams())
	terms.Periods, terms.Rounds, terms.Interval, terms.Window = schedule.periods, schedule.rounds, schedule.interval, schedule.window
	offer, err := owner.NewOffer(ctx, terms, layout3.Sectors)
	require.NoError(v, err)
	offer, err = market.Market{Chain: owner.Chain}.Pair(offer, to.Provider, []types.Provider{v.provider("auditor")})
	require.NoError(v, err)
	id, err := to.OpenWith(ctx, offer, func(file por.FileID) ([]byte, error) {
		return layout3.ReadKeyOf(secret).SealManifest(file, manifest.Checkpoint{}.Label())
	})
	require.NoError(v, err)
	set, err := owner.AwaitOpen(ctx, id)
	require.NoError(v, err)
	return set
}

// giveNotice ends a set after its next period.
func (v vault) giveNotice(set uint64) {
	require.NoError(v, v.parts.Network.End(v.Context(), placement.Deal{ID: set}))
}

// transactions counts those of an account.
func (n *network) transactions(address string) uint64 {
	count, err := n.owner.Chain.Transactions(n.Context(), address)
	require.NoError(n, err)
	return count
}

func (n *network) balance(address string) int64 {
	balance, err := n.owner.Chain.Balance(n.Context(), address, n.Denom)
	require.NoError(n, err)
	return balance.Amount.Int64()
}
