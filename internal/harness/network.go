// Package harness runs `cumulusd localnet` for the end-to-end tests, the demo and
// the benchmarks. It knows the product only by its command line.
package harness

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const (
	startPoll = 50 * time.Millisecond
	// stopTimeout is how long a localnet has to stop its processes.
	stopTimeout = 4 * time.Minute
)

// Options are the flags of `cumulusd localnet`. A zero number or text leaves its flag out.
type Options struct {
	Binary, Dir string
	// BasePort is from ClaimPorts.
	BasePort            int
	Validators, Servers int
	BlockTime           time.Duration
	GasPrice            string
	NoServer, NoAuditor bool
}

func (o Options) args() []string {
	args := []string{"localnet", "--dir", o.Dir, "--output=json", fmt.Sprint("--no-server=", o.NoServer), fmt.Sprint("--no-auditor=", o.NoAuditor)}
	add := func(given bool, flag string, value any) {
		if given {
			args = append(args, fmt.Sprintf("--%s=%v", flag, value))
		}
	}
	add(o.BasePort != 0, "base-port", o.BasePort)
	add(o.Validators != 0, "validators", o.Validators)
	add(o.Servers != 0, "servers", o.Servers)
	add(o.BlockTime != 0, "block-time", o.BlockTime)
	add(o.GasPrice != "", "gas-price", o.GasPrice)
	return args
}

// Info is localnet.json.
type Info struct {
	ChainID         string `json:"chain_id"`
	Denom           string
	RPC, GRPC, REST string
	// Nodes has each validator's RPC.
	Nodes []string
	// Addresses, and the base URLs in Metrics, are by role.
	Addresses, Metrics map[string]string
	PIDs               struct {
		Server, Auditor int
		Validators      []int
	}
	Servers []Server
}

// Server is one of a localnet's.
type Server struct {
	Address, Home string
	PID           int
}

// Network is a running localnet.
type Network struct {
	Info
	// Process is the localnet's own, and Log what it has written to standard error.
	Process *os.Process
	Log     Output

	options Options
	cmd     *exec.Cmd
	done    <-chan struct{}
}

// Start returns once the network is up, or ctx has ended. The caller stops the network.
func Start(ctx context.Context, options Options) (_ *Network, err error) {
	n := &Network{options: options, cmd: exec.Command(options.Binary, options.args()...)}
	var ready Output
	n.cmd.Stdout, n.cmd.Stderr = &ready, &n.Log
	if n.done, err = Spawn(n.cmd); err != nil {
		return nil, err
	}
	n.Process = n.cmd.Process
	for err == nil && !strings.HasSuffix(ready.String(), "\n") {
		select {
		case <-time.After(startPoll):
		case <-ctx.Done():
			err = ctx.Err()
		case <-n.done:
			err = errors.New("it ended")
		}
	}
	var text []byte
	if err == nil {
		text, err = os.ReadFile(filepath.Join(options.Dir, "localnet.json"))
	}
	if err = cmp.Or(err, json.Unmarshal(text, &n.Info)); err != nil {
		return nil, errors.Join(fmt.Errorf("the localnet did not start: %w", err), n.Stop(syscall.SIGTERM))
	}
	return n, nil
}

// Running reports whether the localnet's own process is.
func (n *Network) Running() bool {
	select {
	case <-n.done:
		return false
	default:
		return true
	}
}

// Stop sends a signal, waits for the end, and fails unless the exit status is 0.
func (n *Network) Stop(signal os.Signal) error {
	_ = n.Process.Signal(signal) // It fails only if the process has ended.
	select {
	case <-n.done:
	case <-time.After(stopTimeout):
		return errors.Join(errors.New("the localnet did not stop"), n.Process.Kill())
	}
	if !n.cmd.ProcessState.Success() {
		return fmt.Errorf("localnet: %s\n%s", n.cmd.ProcessState, &n.Log)
	}
	return nil
}

// Run calls use with a network on free ports, and stops it.
func Run(ctx context.Context, options Options, use func(*Network) error) (err error) {
	base, claim, err := ClaimPorts()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, claim.Close()) }()
	options.BasePort = base
	n, err := Start(ctx, options)
	if err != nil {
		return err
	}
	return errors.Join(use(n), n.Stop(syscall.SIGTERM))
}

// Home is the folder of "owner", "server2", "validator0" and so on, or one beside them.
func (n *Network) Home(name string) string { return filepath.Join(n.options.Dir, name) }

// Command prepares `cumulusd ARGS` in a home, with JSON output.
func (n *Network) Command(ctx context.Context, home string, args ...string) *exec.Cmd {
	return exec.CommandContext(ctx, n.options.Binary, append([]string{"--home", n.Home(home)}, append(args[:len(args):len(args)], "--output=json")...)...)
}

// Decode runs a command and decodes what it prints into result, even if it then fails. started, if set, is told of its process.
func Decode(cmd *exec.Cmd, result any, started func(*os.Process)) error {
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Start(); err != nil {
		return err
	}
	if started != nil {
		started(cmd.Process)
	}
	if err := cmp.Or(cmd.Wait(), json.Unmarshal(stdout.Bytes(), result)); err != nil {
		return fmt.Errorf("cumulusd %q: %w\n%s", cmd.Args[1:], err, &stderr)
	}
	return nil
}
