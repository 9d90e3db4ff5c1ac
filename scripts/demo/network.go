package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// The demo takes its hundred ports from below those that systems hand out to clients.
const firstPort, portBlocks, portsPerBlock = 10000, 100, 100

// network is a running `cumulusd localnet`.
type network struct {
	Denom     string
	Addresses map[string]string

	binary, dir string
	process     *exec.Cmd
	log         bytes.Buffer
}

func startNetwork(ctx context.Context, binary, dir string, port int) (*network, error) {
	n := &network{binary: binary, dir: dir}
	n.process = exec.CommandContext(ctx, binary, "localnet", "--dir", dir, "--base-port", fmt.Sprint(port), "--output", "json")
	n.process.Cancel = func() error { return n.process.Process.Signal(syscall.SIGTERM) }
	n.process.Stderr, n.process.WaitDelay = &n.log, time.Minute
	ready, err := n.process.StdoutPipe()
	if err == nil {
		err = n.process.Start()
	}
	if err != nil {
		return nil, err
	}
	if err := json.NewDecoder(ready).Decode(n); err != nil {
		return nil, errors.Join(errors.New("the network did not start"), n.stop())
	}
	return n, nil
}

func (n *network) stop() error {
	_ = n.process.Cancel() // It fails only if the process has ended, which Wait reports.
	if err := n.process.Wait(); err != nil && !errors.Is(err, context.Canceled) {
		return fmt.Errorf("localnet: %w\n%s", err, &n.log)
	}
	return nil
}

// claimPorts finds a free block of ports. It keeps listening on the last, which
// a small network does not need, so that a second demo passes the block over.
func claimPorts() (base int, claim net.Listener, err error) {
	listen := func(port int) (net.Listener, error) { return net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)) }
	for _, block := range rand.Perm(portBlocks) {
		base = firstPort + block*portsPerBlock
		if claim, err = listen(base + portsPerBlock - 1); err != nil {
			continue
		}
		for port := base; port < base+portsPerBlock-1 && err == nil; port++ {
			var probe net.Listener
			if probe, err = listen(port); err == nil {
				err = probe.Close()
			}
		}
		if err == nil {
			return base, claim, nil
		}
		err = errors.Join(err, claim.Close())
	}
	return 0, nil, fmt.Errorf("found no hundred free ports: %w", err)
}

// run runs cumulusd in a party's home and decodes what it prints into result,
// even if it then fails.
func (n *network) run(ctx context.Context, result any, party string, args ...string) error {
	cmd := exec.CommandContext(ctx, n.binary, append(args, "--home", filepath.Join(n.dir, party), "--output", "json")...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if decodeErr := json.Unmarshal(stdout, result); err == nil {
		err = decodeErr
	}
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case err != nil:
		return fmt.Errorf("cumulusd %q: %w\n%s", args, err, &stderr)
	}
	return nil
}

// query is run in the owner's home.
func (n *network) query(ctx context.Context, result any, args ...string) error {
	return n.run(ctx, result, "owner", args...)
}
