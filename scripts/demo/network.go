package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// network is a running `cumulusd localnet`.
type network struct {
	Denom     string
	RPC       string
	Addresses map[string]string
	Servers   []struct {
		Address, Home string
		PID           int
	}

	binary, dir string
	process     *exec.Cmd
	log         bytes.Buffer
}

func startNetwork(ctx context.Context, binary, dir string, port int) (*network, error) {
	n := &network{binary: binary, dir: dir}
	n.process = exec.CommandContext(ctx, binary, "localnet", "--dir", dir, "--servers", "8", "--base-port", fmt.Sprint(port), "--output", "json")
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
