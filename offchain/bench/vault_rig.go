package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
)

// vaultNetwork is a localnet of six servers whose owner has a vault.
type vaultNetwork struct {
	*harness.Network
	ctx   context.Context
	bench *bench
}

func (b *bench) withVault(ctx context.Context, measure func(vaultNetwork) error) error {
	options := harness.Options{Binary: b.binary, Dir: b.work, Validators: 1, Servers: 6, BlockTime: blockTime}
	return rig.Localnet(ctx, options, func(localnet *harness.Network) error {
		n := vaultNetwork{localnet, ctx, b}
		if _, err := n.run(nil, "vault", "init", "--yes", "--duration=30d", "--every=1h"); err != nil {
			return err
		}
		return measure(n)
	})
}

// run times a command in the owner's home. result may be nil.
func (n vaultNetwork) run(result any, args ...string) (leg, error) {
	return n.runAs(n.bench.binary, result, args...)
}

func (n vaultNetwork) runAs(binary string, result any, args ...string) (leg, error) {
	if result == nil {
		result = new(struct{})
	}
	cmd := n.Command(n.ctx, "owner", args...)
	cmd.Path = binary
	syscall.Sync() // What was written before must not be flushed in this command's time.
	start := time.Now()
	usage, err := rig.Measure(cmd, result)
	return leg{time.Since(start), usage.Processor, usage.Peak}, err
}

// roundTrip puts a new random file, removes it, and checks what get brings to its place.
func (n vaultNetwork) roundTrip(size int64, put, get func(path string) (leg, error)) (t trip, err error) {
	path, err := n.bench.randomFile(n.ctx, size)
	if err != nil {
		return t, err
	}
	sent, _, err := hashFile(path)
	if err != nil {
		return t, err
	}
	if t.put, err = put(path); err != nil {
		return t, err
	}
	if err := os.Remove(path); err != nil {
		return t, err
	}
	if t.get, err = get(path); err != nil {
		return t, err
	}
	fetched, _, err := hashFile(path)
	if err == nil && fetched != sent {
		err = errors.New("the fetched file differs from the one stored")
	}
	return t, errors.Join(err, os.Remove(path))
}

func (n vaultNetwork) vaultTrip(size int64, name string) (trip, error) {
	return n.roundTrip(size,
		func(path string) (leg, error) { return n.run(nil, "vault", "put", path, name, "--yes") },
		func(path string) (leg, error) { return n.run(nil, "vault", "get", name, path) })
}

func (n vaultNetwork) volumes() (int, error) {
	var status struct{ Volumes []struct{} }
	_, err := n.run(&status, "vault", "status")
	return len(status.Volumes), err
}

// served is the bytes that all servers have handed over.
func (n vaultNetwork) served() (sum float64, err error) {
	for _, server := range n.Servers {
		bytes, _, err := rig.Metric(n.ctx, n.Metrics[filepath.Base(server.Home)], `cumulus_server_transfer_bytes_total{direction="out"}`)
		if err != nil {
			return 0, err
		}
		sum += bytes
	}
	return sum, nil
}

// daemonPeak is the most memory that any server or the auditor has held.
func (n vaultNetwork) daemonPeak() (peak uint64, err error) {
	pids := []int{n.PIDs.Auditor}
	for _, server := range n.Servers {
		pids = append(pids, server.PID)
	}
	for _, pid := range pids {
		usage, err := rig.UsageOf(pid)
		if err != nil {
			return 0, err
		}
		peak = max(peak, usage.Peak)
	}
	return peak, nil
}

// temporaryDisk is the size of the files in the owner's home, and of those without a name that any process holds there.
func (n vaultNetwork) temporaryDisk() (size int64) {
	home, _ := filepath.Abs(n.Home("owner/vault"))
	// Files come and go meanwhile, so errors only mean that one is gone.
	_ = filepath.Walk(home, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			size += info.Size()
		}
		return nil
	})
	open, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, link := range open {
		if target, _ := os.Readlink(link); strings.HasPrefix(target, home) && strings.HasSuffix(target, " (deleted)") {
			if info, err := os.Stat(link); err == nil {
				size += info.Size()
			}
		}
	}
	return size
}

func megabytes(bytes uint64) string { return fmt.Sprint(bytes/mb, " MB") }
