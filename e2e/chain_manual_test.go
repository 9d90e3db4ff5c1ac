package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	"github.com/stretchr/testify/require"
)

// A machine is a $HOME and a few ports, on which the steps of docs/network.md run as they are written.
type machine struct {
	t    *testing.T
	home string
	rpc  string
	env  []string
	peer string // NODE_ID@HOST:PORT
}

func newMachine(t *testing.T, name string, port int) *machine {
	m := &machine{t: t, home: t.TempDir(), rpc: "tcp://" + loopback(port+1), peer: loopback(port)}
	m.env = append(os.Environ(), "HOME="+m.home, "NAME="+name, "KEYRING=test", "PATH="+m.home+":"+os.Getenv("PATH"),
		"CUMULUSD_P2P_LADDR=tcp://"+m.peer, "CUMULUSD_RPC_LADDR="+m.rpc, "CUMULUSD_GRPC_ADDRESS="+loopback(port+2),
		"CUMULUSD_API_ADDRESS=tcp://"+loopback(port+3),
		"CUMULUSD_P2P_ALLOW_DUPLICATE_IP=true", "CUMULUSD_P2P_PEX=false", "CUMULUSD_CONSENSUS_TIMEOUT_COMMIT=200ms")
	// The variables are named after the program's file.
	program, err := os.ReadFile(binary)
	require.NoError(t, err)
	syscall.ForkLock.RLock() // a child forked meanwhile would keep the file open, and so unable to run
	defer syscall.ForkLock.RUnlock()
	require.NoError(t, os.WriteFile(filepath.Join(m.home, "cumulusd"), program, 0o700))
	return m
}

func (m *machine) shell(script string, env ...string) *process {
	cmd := exec.Command("sh", "-euc", script)
	cmd.Dir, cmd.Env = m.home, slices.Concat(m.env, env)
	return startProcess(m.t, cmd)
}

func (m *machine) config(name string) string {
	return filepath.Join(m.home, ".cumulus", "config", name)
}

func (m *machine) awaitHeight(height int64) {
	client, err := rpchttp.New(m.rpc, "/websocket")
	require.NoError(m.t, err)
	eventually(m.t, fmt.Sprint("block ", height), func() bool {
		info, err := client.ABCIInfo(m.t.Context())
		return err == nil && info.Response.LastBlockHeight >= height
	})
}

func TestNetworkAcrossMachinesAsDocumented(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../docs/network.md")
	require.NoError(t, err)
	step := func(number int) string {
		match := regexp.MustCompile(fmt.Sprintf("(?s)### %d\\. .*?```sh\n(.*?)```", number)).FindSubmatch(manual)
		require.NotNil(t, match)
		return string(match[1])
	}
	base := reservePorts(t)
	alice, bob := newMachine(t, "alice", base), newMachine(t, "bob", base+10)

	var address string
	for _, m := range []*machine{alice, bob} {
		words := strings.Fields(m.shell(step(2)).wait().ok().stdout)
		address, m.peer = words[len(words)-2], words[len(words)-1]+"@"+m.peer
		m.shell("cumulusd config set node " + m.rpc).wait().ok()
	}
	require.NoError(t, os.CopyFS(alice.config("gentx"), os.DirFS(bob.config("gentx"))))
	alice.shell(step(3), "ACCOUNTS="+address).wait().ok()
	bob.shell(`cp "$GENESIS" .cumulus/config/`, "GENESIS="+alice.config("genesis.json")).wait().ok()

	start := func() []*process {
		return []*process{alice.shell("exec "+step(4), "PEERS="+bob.peer), bob.shell("exec "+step(4), "PEERS="+alice.peer)}
	}
	nodes := start()
	alice.awaitHeight(2)
	out := alice.shell(step(5), "FRIEND="+address).wait().ok().stdout
	require.Contains(t, out, `"900001000000"`)
	require.Contains(t, out, "moniker: bob")
	for _, node := range nodes {
		node.stop(syscall.SIGTERM).ok()
	}

	alice.shell(step(6)).wait().ok()
	exported := filepath.Join(alice.home, "exported.json")
	var genesis struct {
		InitialHeight int64 `json:"initial_height"`
	}
	alice.shell("cumulusd export").wait().ok().decode(&genesis)
	for _, m := range []*machine{alice, bob} {
		m.shell(`cumulusd comet unsafe-reset-all; cp "$GENESIS" .cumulus/config/genesis.json`, "GENESIS="+exported).wait().ok()
	}
	start()
	alice.awaitHeight(genesis.InitialHeight + 1)
	require.Contains(t, alice.shell(step(5), "FRIEND="+address).wait().ok().stdout, `"900002000000"`)
}

func TestNewChainStartsAtAnyHeight(t *testing.T) {
	t.Parallel()
	m, steps := newMachine(t, "alice", reservePorts(t)), shellBlocks(t, "docs/network.md")
	m.shell("cumulusd config set node " + m.rpc).wait().ok()
	m.shell(steps[2]+steps[3], "ACCOUNTS=").wait().ok()
	// The validator's account number must differ from the 0 that a genesis transaction signs.
	genesis, err := os.ReadFile(m.config("genesis.json"))
	require.NoError(t, err)
	for from, to := range map[string]string{`"initial_height": 1,`: `"initial_height": 500,`, `"account_number": "0"`: `"account_number": "7"`} {
		require.Contains(t, string(genesis), from)
		genesis = bytes.Replace(genesis, []byte(from), []byte(to), 1)
	}
	require.NoError(t, os.WriteFile(m.config("genesis.json"), genesis, 0o600))
	m.shell("exec cumulusd start")
	m.awaitHeight(501)
}
