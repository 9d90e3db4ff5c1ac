package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

func against(work string, measured, other time.Duration) []string {
	return []string{work, figure(ratio(measured, other), "×", report.Duration(measured)+" against "+report.Duration(other))}
}

// vault compares the vault with a single deal, and a tree with its archive.
func (b *bench) vault(ctx context.Context, part *report.Part) error {
	size, table := report.Bytes(float64(b.large)), [][]string{{"Work", "Measured"}}
	err := b.withVault(ctx, func(n vaultNetwork) error {
		single, spread := make([]trip, b.runs), make([]trip, b.runs)
		for i := range b.runs {
			var singleErr, spreadErr error
			single[i], singleErr = n.singleTrip(cmp.Or(b.baseline, b.binary))
			spread[i], spreadErr = n.vaultTrip(b.large, fmt.Sprint("large", i))
			if err := cmp.Or(singleErr, spreadErr); err != nil {
				return err
			}
		}
		put, get := func(t trip) time.Duration { return t.put.wall }, func(t trip) time.Duration { return t.get.wall }
		tree, treeErr := n.tree()
		small, smallErr := n.smallFile()
		peak, peakErr := n.daemonPeak()
		degraded, degradedErr := n.getWithTwoDown("large0")
		table = append(table,
			against("`vault put` of "+size+", against `owner put`", gobench.Median(spread, put), gobench.Median(single, put)),
			against("`vault get` of "+size+", against `owner get`", gobench.Median(spread, get), gobench.Median(single, get)),
			against("The same with the servers of two data shares down", degraded, gobench.Median(single, get)),
			[]string{"Peak resident memory of put / get / any daemon", fmt.Sprintf("%d / %d / %s", spread[0].put.ownerPeak/mb, spread[0].get.ownerPeak/mb, megabytes(peak))},
			[]string{"Fetched for one small file of a full volume", report.Bytes(small)})
		table = append(table, tree...)
		summarize(part, headlinePut, compared{cumulus: report.Duration(gobench.Median(spread, put))})
		summarize(part, headlineGet, compared{cumulus: report.Duration(gobench.Median(spread, get))})
		summarize(part, headlineDegraded, compared{cumulus: report.Duration(degraded)})
		summarize(part, headlineMemory, compared{cumulus: megabytes(max(peak, spread[0].put.ownerPeak, spread[0].get.ownerPeak))})
		return cmp.Or(treeErr, smallErr, peakErr, degradedErr)
	})
	part.Table(table)
	return err
}

func (n vaultNetwork) singleTrip(binary string) (trip, error) {
	var deal struct {
		ID string `json:"deal_id"`
	}
	return n.roundTrip(n.bench.large,
		func(path string) (leg, error) {
			return n.runAs(binary, &deal, "owner", "put", path, "--yes", "--duration=30d", "--every=1h")
		},
		func(path string) (leg, error) { return n.runAs(binary, nil, "owner", "get", deal.ID, path) })
}

// tree puts a folder of Go's, its archive, and the folder again.
func (n vaultNetwork) tree() (rows [][]string, err error) {
	root, err := exec.CommandContext(n.ctx, "go", "env", "GOROOT").Output()
	if err != nil {
		return nil, err
	}
	folder, archive := filepath.Join(strings.TrimSpace(string(root)), n.bench.tree), filepath.Join(n.bench.inputs(), "tree.tar")
	if err := exec.CommandContext(n.ctx, "tar", "-cf", archive, "-C", folder, ".").Run(); err != nil {
		return nil, err
	}
	var stored struct{ Written, Bytes int }
	var legs [3]leg
	var volumes [3]int
	for i, source := range []string{archive, folder, folder} {
		var result any
		if i == 1 {
			result = &stored
		}
		if legs[i], err = n.run(result, "vault", "put", source, filepath.Base(source), "--yes"); err != nil {
			return nil, err
		}
		if volumes[i], err = n.volumes(); err != nil {
			return nil, err
		}
	}
	got, err := n.run(nil, "vault", "get", filepath.Base(folder), filepath.Join(n.bench.inputs(), "tree"))
	return [][]string{
		against(fmt.Sprintf("`vault put` of Go's source tree (%s paths, %s), against its tar", report.Count(stored.Written), report.Bytes(float64(stored.Bytes))), legs[1].wall, legs[0].wall),
		{"New volumes from that put / from a second, which took " + report.Duration(legs[2].wall), fmt.Sprint(volumes[1]-volumes[0], " / ", volumes[2]-volumes[1])},
		{"`vault get` of the tree", report.Duration(got.wall)},
	}, err
}

// smallFile returns the bytes that servers send for a file of 4 KB that lies between two halves of a volume.
func (n vaultNetwork) smallFile() (float64, error) {
	folder := filepath.Join(n.bench.inputs(), "full")
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return 0, err
	}
	for name, size := range map[string]int64{"a": n.bench.large/2 - 4*kb, "b": 4 * kb, "c": n.bench.large / 2} {
		path, err := n.bench.randomFile(n.ctx, size)
		if err = cmp.Or(err, os.Rename(path, filepath.Join(folder, name))); err != nil {
			return 0, err
		}
	}
	_, putErr := n.run(nil, "vault", "put", folder, "full", "--yes")
	before, beforeErr := n.served()
	_, getErr := n.run(nil, "vault", "get", "full/b", filepath.Join(folder, "copy"))
	after, afterErr := n.served()
	if err := cmp.Or(putErr, beforeErr, getErr, afterErr); err != nil || after > before {
		return after - before, err
	}
	return 0, errors.New("the servers' metrics show nothing fetched")
}

// getWithTwoDown ends the servers of the first two shares of the oldest volume.
func (n vaultNetwork) getWithTwoDown(name string) (time.Duration, error) {
	var status struct {
		Volumes []struct{ Shares []struct{ Server string } }
	}
	if _, err := n.run(&status, "vault", "status"); err != nil {
		return 0, err
	}
	for _, server := range n.Servers {
		if shares := status.Volumes[0].Shares; server.Address == shares[0].Server || server.Address == shares[1].Server {
			if err := syscall.Kill(server.PID, syscall.SIGKILL); err != nil {
				return 0, err
			}
		}
	}
	legs, out := make([]leg, n.bench.runs), filepath.Join(n.bench.inputs(), "degraded")
	for i := range legs {
		var err error
		if legs[i], err = n.run(nil, "vault", "get", name, out); cmp.Or(err, os.Remove(out)) != nil {
			return 0, cmp.Or(err, errors.New("get wrote no file"))
		}
	}
	return gobench.Median(legs, func(l leg) time.Duration { return l.wall }), nil
}

// vaultScale compares a huge file with a large one.
func (b *bench) vaultScale(ctx context.Context, part *report.Part) error {
	return b.withVault(ctx, func(n vaultNetwork) error {
		small, err := n.vaultTrip(b.large, "large")
		if err != nil {
			return err
		}
		var disk int64
		var watching sync.WaitGroup
		watch, stop := context.WithCancel(ctx)
		watching.Go(func() {
			for ; watch.Err() == nil; time.Sleep(500 * time.Millisecond) {
				disk = max(disk, n.temporaryDisk())
			}
		})
		big, err := n.vaultTrip(b.huge, "huge")
		stop()
		watching.Wait()
		peak, peakErr := n.daemonPeak()
		perByte := func(work string, big, small time.Duration) []string {
			return []string{work, figure(ratio(big, small)/ratio(b.huge, b.large), "×", report.Duration(big)+" against "+report.Duration(small))}
		}
		part.Table([][]string{
			{report.Bytes(float64(b.huge)) + " against " + report.Bytes(float64(b.large)), "Measured"},
			perByte("Time a byte of `vault put`", big.put.wall, small.put.wall),
			perByte("Time a byte of `vault get`", big.get.wall, small.get.wall),
			{"Peak resident memory of put / get / any daemon", fmt.Sprintf("%d / %d / %s", big.put.ownerPeak/mb, big.get.ownerPeak/mb, megabytes(peak))},
			{"Temporary disk", report.Bytes(float64(disk))},
		})
		return cmp.Or(err, peakErr)
	})
}

// vaultFiles lists one folder of a thousand small files, alone and among many.
func (b *bench) vaultFiles(ctx context.Context, part *report.Part) error {
	const perFolder = 1000
	top := filepath.Join(b.inputs(), "many")
	return b.withVault(ctx, func(n vaultNetwork) error {
		table := [][]string{{"Files in the vault", "`vault put`", "`vault ls` of 1,000", "Peak resident memory of put / ls"}}
		made := 0
		for _, count := range []int{perFolder, b.manyFiles} {
			for ; made < count && ctx.Err() == nil; made++ {
				folder := filepath.Join(top, fmt.Sprint(made/perFolder))
				if made%perFolder == 0 {
					if err := os.MkdirAll(folder, 0o755); err != nil {
						return err
					}
				}
				if err := os.WriteFile(filepath.Join(folder, fmt.Sprint("file-", made)), fmt.Append(nil, made), 0o644); err != nil {
					return err
				}
			}
			put, err := n.run(nil, "vault", "put", top, "many", "--yes")
			lists := make([]leg, 3*b.runs)
			for i := 0; i < len(lists) && err == nil; i++ {
				var listed struct{ Entries []struct{} }
				if lists[i], err = n.run(&listed, "vault", "ls", "many/0"); err == nil && len(listed.Entries) != perFolder {
					err = fmt.Errorf("ls showed %d files", len(listed.Entries))
				}
			}
			if err != nil {
				return err
			}
			table = append(table, []string{
				report.Count(count), report.Duration(put.wall), report.Duration(gobench.Median(lists, func(l leg) time.Duration { return l.wall })),
				fmt.Sprintf("%d / %s", put.ownerPeak/mb, megabytes(lists[0].ownerPeak)),
			})
		}
		part.Table(table)
		return nil
	})
}
