package main

import (
	"context"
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
	return b.withVaultOf(ctx, blockTime, []string{"--duration=30d", "--every=1h"}, measure)
}

// withVaultOf gives `vault init` the flags of a policy.
func (b *bench) withVaultOf(ctx context.Context, blockTime time.Duration, policy []string, measure func(vaultNetwork) error) error {
	return b.withServers(ctx, 6, blockTime, func(n vaultNetwork) error {
		if _, err := n.run(nil, append([]string{"vault", "init", "--yes"}, policy...)...); err != nil {
			return err
		}
		return measure(n)
	})
}

// withServers starts a network whose owner has no vault yet.
func (b *bench) withServers(ctx context.Context, servers int, blockTime time.Duration, measure func(vaultNetwork) error) error {
	options := harness.Options{Binary: b.binary, Dir: b.work, Validators: 1, Servers: servers, BlockTime: blockTime}
	return rig.Localnet(ctx, options, func(localnet *harness.Network) error { return measure(vaultNetwork{localnet, ctx, b}) })
}

// fundedAccount gives the vault coins, so that no write needs a top-up, and returns its account.
func (n vaultNetwork) fundedAccount() (string, error) {
	var status struct{ Account string }
	if _, err := n.run(nil, "vault", "fund", "10000000000"+n.Denom, "--yes"); err != nil {
		return "", err
	}
	_, err := n.run(&status, "vault", "status")
	return status.Account, err
}

// run times a command in the owner's home. result may be nil.
func (n vaultNetwork) run(result any, args ...string) (leg, error) {
	if result == nil {
		result = new(struct{})
	}
	cmd := n.Command(n.ctx, "owner", args...)
	syscall.Sync() // What was written before must not be flushed in this command's time.
	start := time.Now()
	usage, err := rig.Measure(cmd, result)
	return leg{time.Since(start), usage.Processor, usage.Peak}, err
}

// volumeStatus is part of what `vault status` says of a volume.
type volumeStatus struct{ Shares []struct{ Server string } }

func (n vaultNetwork) liveVolumes() ([]volumeStatus, error) {
	var status struct{ Volumes []volumeStatus }
	_, err := n.run(&status, "vault", "status")
	return status.Volumes, err
}

func (n vaultNetwork) volumes() (int, error) {
	live, err := n.liveVolumes()
	return len(live), err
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
