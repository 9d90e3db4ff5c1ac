package e2e

import (
	"cmp"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// patience bounds every wait. It is far above what any step needs, so that a busy machine fails no test.
const patience = 4 * time.Minute

const blockTime = 200 * time.Millisecond

// network is a localnet whose daemons the test starts and kills, and its owner's clients.
type network struct {
	*testing.T
	*harness.Network
	basePort int
	daemons  map[string]func()
	owner    sets.Owner
	server   sets.Server
}

// startNetwork returns a network with one server, whose daemons are starting.
func startNetwork(t *testing.T) *network {
	n := startChain(t, 1)
	n.connectServer()
	n.start("server", "auditor")
	return n
}

// startChain returns a network on which some servers and an auditor are registered, and no daemon runs.
func startChain(t *testing.T, servers int) *network {
	binary := os.Getenv("CUMULUSD")
	if binary == "" {
		t.Skip("set CUMULUSD to the path of a cumulusd, as `make test` does")
	}
	t.Parallel()
	base, claim, err := harness.ClaimPorts()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, claim.Close()) })
	n := &network{T: t, basePort: base, daemons: map[string]func(){}}
	n.Network, err = harness.Start(t.Context(), harness.Options{
		Binary: binary, Dir: t.TempDir(), BasePort: base, Validators: 1, Servers: servers,
		BlockTime: blockTime, GasPrice: "0.001", NoServer: true, NoAuditor: true,
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, n.Stop(syscall.SIGTERM)) })
	n.owner.Chain, err = chain.New(chain.Config{ChainID: n.ChainID, Nodes: n.Nodes})
	require.NoError(n, err)
	n.Cleanup(n.owner.Chain.Close)
	n.owner.Sender = n.sender("owner")
	return n
}

var encoding = sync.OnceValues(app.NewEncoding)

// roleOf returns the role of a home, such as "server" for "server2".
func roleOf(home string) string { return strings.TrimRight(home, "0123456789") }

// account returns the account of one of the localnet's homes.
func (n *network) account(home string) chain.Account {
	encoding, err := encoding()
	require.NoError(n, err)
	keys, err := keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, n.Home(home), nil, encoding.Codec)
	require.NoError(n, err)
	account, err := chain.LoadAccount(keys, roleOf(home))
	require.NoError(n, err)
	return account
}

func (n *network) sender(home string) *chain.Sender {
	sender, err := chain.NewSender(n.owner.Chain, n.account(home), "")
	require.NoError(n, err)
	return sender
}

func (n *network) connectServer() {
	var err error
	n.server = sets.Server{Owner: n.owner, Provider: n.provider("server")}
	n.server.Key, err = succinct.Suite().DeriveKey([32]byte{1}, sectors)
	require.NoError(n, err)
	n.server.Link, err = link.Dial(n.server.Provider, n.account("owner").Identify, patience)
	require.NoError(n, err)
	n.server.Link.Reached() // The link then waits for a server that is starting.
	n.Cleanup(func() { require.NoError(n, n.server.Link.Close()) })
}

// start returns before the daemons are up.
func (n *network) start(homes ...string) {
	for _, home := range homes {
		var log harness.Output
		cmd := exec.Command(os.Getenv("CUMULUSD"), roleOf(home), "start", "--home", n.Home(home))
		cmd.Stderr = &log
		done, err := harness.Spawn(cmd)
		require.NoError(n, err)
		kill := func() {
			_ = cmd.Process.Kill() // It fails only if the process is gone already.
			<-done
		}
		n.daemons[home] = kill
		n.Cleanup(func() {
			if kill(); n.Failed() {
				n.Logf("a run of the %s ends with:\n%s", home, tail(log.String()))
			}
		})
	}
}

// kill is kill -9.
func (n *network) kill(homes ...string) {
	for _, home := range homes {
		n.daemons[home]()
	}
}

func (n *network) crash(homes ...string) {
	n.kill(homes...)
	n.start(homes...)
}

func tail(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-10):], "\n")
}

// provider returns the record of a role or of an address.
func (n *network) provider(who string) types.Provider {
	provider, err := n.owner.Chain.Provider(n.Context(), cmp.Or(n.Addresses[who], who))
	require.NoError(n, err)
	return provider
}

func (n *network) eventually(what string, done func() bool) {
	n.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		require.True(n, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

// waitDeal returns the deal once it satisfies done, and fails if it ends without.
func (n *network) waitDeal(id uint64, what string, done func(types.Deal) bool) (deal types.Deal) {
	n.Helper()
	n.eventually(what, func() bool {
		deal = n.deal(id)
		return done(deal) || deal.Status.Ended()
	})
	require.True(n, done(deal), "deal %d ended as %s before %s: %v", id, deal.Status, what, deal.Rulings)
	return deal
}

func (n *network) deal(id uint64) types.Deal {
	state, err := n.owner.Chain.Deal(n.Context(), id)
	require.NoError(n, err)
	return state.Deal
}
