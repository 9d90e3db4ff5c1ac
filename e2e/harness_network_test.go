package e2e

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/semaphore"

	"github.com/cumulusnet/cumulus/internal/harness"
)

// Deadlines are counted in blocks, so a daemon starved of CPU misses them. capacity caps the load:
// a network weighs as much as it has validators, plus one, and one more for every four servers.
var (
	maxLoad  = int64(max(8, 2*runtime.NumCPU()))
	capacity = semaphore.NewWeighted(maxLoad)
)

// netOptions are flags of `cumulusd localnet`. The zero value is one validator, both daemons and 250 ms blocks.
type netOptions struct {
	validators, servers int
	blockTime           time.Duration
	gasPrice            string
	binary              string // in place of the one under test
	noServer, noAuditor bool
	alone               bool // no other network runs meanwhile
}

// A network is a running localnet. Its homes are "owner", "server", "auditor", "validator0" and so on.
type network struct {
	harness.Info
	t        testing.TB
	options  netOptions // as of the next resume
	dir      string
	basePort int // ports from basePort+60 to basePort+98 are the test's own
	localnet *harness.Network
	daemons  map[string]*process // those that the test started
}

// startNetwork returns once everything is up. A test starts at most one, lest it wait for itself.
func startNetwork(t testing.TB, options netOptions) *network {
	t.Helper()
	n := newNetwork(t, options)
	n.resume()
	return n
}

// newNetwork returns a network that has its folder and its ports, and does not run yet.
func newNetwork(t testing.TB, options netOptions) *network {
	t.Helper()
	options.validators = cmp.Or(options.validators, 1)
	load := min(int64(options.validators+1+options.servers/4), maxLoad)
	if options.alone {
		load = maxLoad
	}
	require.NoError(t, capacity.Acquire(context.Background(), load))
	t.Cleanup(func() { capacity.Release(load) })

	n := &network{t: t, options: options, dir: t.TempDir(), basePort: reservePorts(t), daemons: map[string]*process{}}
	t.Cleanup(n.showLogs)
	return n
}

// in returns the same network, reporting failures to a subtest.
func (n *network) in(t testing.TB) *network {
	sub := *n
	sub.t = t
	return &sub
}

// concurrently runs subtests on the network, all at once. They must not call t.Parallel: it would wait
// for a slot that may be held by a test which waits for this network to end.
func (n *network) concurrently(t *testing.T, tests map[string]func(*testing.T, *network)) {
	var group sync.WaitGroup
	for name, test := range tests {
		group.Go(func() { t.Run(name, func(t *testing.T) { test(t, n.in(t)) }) })
	}
	group.Wait()
}

// resume runs `cumulusd localnet` on the network's folder.
func (n *network) resume() {
	n.t.Helper()
	o := n.options
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	localnet, err := harness.Start(ctx, harness.Options{
		Binary: n.program(), Dir: n.dir, BasePort: n.basePort, Validators: o.validators, Servers: o.servers,
		BlockTime: cmp.Or(o.blockTime, 250*time.Millisecond), GasPrice: cmp.Or(o.gasPrice, "0"), NoServer: o.noServer, NoAuditor: o.noAuditor,
	})
	require.NoError(n.t, err)
	n.localnet, n.Info = localnet, localnet.Info
	t := n.t
	t.Cleanup(func() {
		if localnet.Running() {
			require.NoError(t, localnet.Stop(syscall.SIGTERM))
		}
	})
}

// stop ends the localnet as Ctrl-C does.
func (n *network) stop() { n.t.Helper(); require.NoError(n.t, n.localnet.Stop(os.Interrupt)) }

func (n *network) home(name string) string { return filepath.Join(n.dir, name) }

func (n *network) program() string { return cmp.Or(n.options.binary, binary) }

// command prepares `cumulusd ARGS --home HOME`, for startProcess.
func (n *network) command(home string, args ...string) *exec.Cmd {
	return exec.Command(n.program(), append([]string{"--home", n.home(home)}, args...)...)
}

// start runs a command in the background.
func (n *network) start(home string, args ...string) *process {
	n.t.Helper()
	return startProcess(n.t, n.command(home, args...))
}

// run runs a command to its end; follow it with ok or fails.
func (n *network) run(home string, args ...string) result {
	n.t.Helper()
	return n.start(home, args...).wait()
}

// runJSON runs a command with --output json, requires success and decodes the output into value.
func (n *network) runJSON(value any, home string, args ...string) {
	n.t.Helper()
	n.run(home, append(args[:len(args):len(args)], "--output", "json")...).ok().decode(value)
}

// startDaemon starts "server", "auditor" or "validatorN" and returns at once. It logs where the localnet's own did.
func (n *network) startDaemon(name string, flags ...string) *process {
	n.t.Helper()
	args := []string{name, "start"}
	if strings.HasPrefix(name, "validator") {
		args = []string{"start", "--log_no_color"}
	}
	log, err := os.OpenFile(n.logPath(name), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	require.NoError(n.t, err)
	cmd := n.command(name, append(args, flags...)...)
	cmd.Stdout, cmd.Stderr = log, log
	n.daemons[name] = startProcess(n.t, cmd)
	require.NoError(n.t, log.Close())
	return n.daemons[name]
}

// kill is kill -9 of a daemon or validator, whoever started it, and returns once it is gone.
func (n *network) kill(name string) {
	n.t.Helper()
	if p := n.daemons[name]; p != nil && p.running() {
		p.kill()
		return
	}
	pids := map[string]int{"server": n.PIDs.Server, "auditor": n.PIDs.Auditor}
	for i, pid := range n.PIDs.Validators {
		pids[fmt.Sprint("validator", i)] = pid
	}
	reported := func() bool { return strings.Contains(n.localnet.Log.String(), name+" stopped") }
	require.True(n.t, pids[name] > 0 && !reported(), "%s is not running", name)
	require.NoError(n.t, syscall.Kill(pids[name], syscall.SIGKILL))
	eventually(n.t, "the localnet to report "+name, reported)
}

// awaitListening waits until something accepts connections at host:port or at a URL's host.
func awaitListening(t testing.TB, address string) {
	t.Helper()
	if _, host, isURL := strings.Cut(address, "://"); isURL {
		address = host
	}
	eventually(t, "a listener at "+address, func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

func (n *network) logPath(name string) string { return filepath.Join(n.dir, "logs", name+".log") }

// log returns all that a daemon or validator has logged, over all its runs.
func (n *network) log(name string) string {
	n.t.Helper()
	text, err := os.ReadFile(n.logPath(name))
	require.NoError(n.t, err)
	return string(text)
}

func (n *network) showLogs() {
	if !n.t.Failed() {
		return
	}
	for _, name := range []string{"validator0", "server", "auditor"} {
		if text, err := os.ReadFile(n.logPath(name)); err == nil {
			n.t.Logf("the log of %s ends with:\n%s", name, tail(string(text)))
		}
	}
}
