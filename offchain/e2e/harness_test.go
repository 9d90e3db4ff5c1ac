package e2e

import (
	"os"
	"os/exec"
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

// network is a localnet whose daemons the test starts and kills, and its owner's clients.
type network struct {
	*testing.T
	*harness.Network
	daemons map[string]func()
	owner   sets.Owner
	server  sets.Server
}

func startNetwork(t *testing.T) *network {
	binary := os.Getenv("CUMULUSD")
	if binary == "" {
		t.Skip("set CUMULUSD to the path of a cumulusd, as `make test` does")
	}
	t.Parallel()
	base, claim, err := harness.ClaimPorts()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, claim.Close()) })
	n := &network{T: t, daemons: map[string]func(){}}
	n.Network, err = harness.Start(t.Context(), harness.Options{
		Binary: binary, Dir: t.TempDir(), BasePort: base, Validators: 1, BlockTime: 200 * time.Millisecond, GasPrice: "0.001", NoServer: true, NoAuditor: true,
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, n.Stop(syscall.SIGTERM)) })
	n.connect()
	n.start("server", "auditor")
	return n
}

func (n *network) connect() {
	encoding, err := app.NewEncoding()
	require.NoError(n, err)
	keys, err := keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, n.Home("owner"), nil, encoding.Codec)
	require.NoError(n, err)
	account, err := chain.LoadAccount(keys, "owner")
	require.NoError(n, err)
	n.owner.Chain, err = chain.New(chain.Config{ChainID: n.ChainID, Nodes: n.Nodes})
	require.NoError(n, err)
	n.Cleanup(n.owner.Chain.Close)
	n.owner.Sender, err = chain.NewSender(n.owner.Chain, account, "")
	require.NoError(n, err)

	n.server = sets.Server{Owner: n.owner, Provider: n.provider("server")}
	n.server.Key, err = succinct.Suite().DeriveKey([32]byte{1}, sectors)
	require.NoError(n, err)
	n.server.Link, err = link.Dial(n.server.Provider, account.Identify, patience)
	require.NoError(n, err)
	n.server.Link.Reached() // The link then waits for a server that is starting.
	n.Cleanup(func() { require.NoError(n, n.server.Link.Close()) })
}

// start returns before the daemons are up.
func (n *network) start(roles ...string) {
	for _, role := range roles {
		var log harness.Output
		cmd := exec.Command(os.Getenv("CUMULUSD"), role, "start", "--home", n.Home(role))
		cmd.Stderr = &log
		done, err := harness.Spawn(cmd)
		require.NoError(n, err)
		kill := func() {
			_ = cmd.Process.Kill() // It fails only if the process is gone already.
			<-done
		}
		n.daemons[role] = kill
		n.Cleanup(func() {
			if kill(); n.Failed() {
				n.Logf("a run of the %s logged:\n%s", role, &log)
			}
		})
	}
}

// kill is kill -9.
func (n *network) kill(roles ...string) {
	for _, role := range roles {
		n.daemons[role]()
	}
}

func (n *network) crash(roles ...string) {
	n.kill(roles...)
	n.start(roles...)
}

func (n *network) provider(role string) types.Provider {
	provider, err := n.owner.Chain.Provider(n.Context(), n.Addresses[role])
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
