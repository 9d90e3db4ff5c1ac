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
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

func against(work string, measured, other time.Duration) []string {
	return []string{work, figure(ratio(measured, other), "×", report.Duration(measured)+" against "+report.Duration(other))}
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

// vaultFiles lists one folder of a thousand small files, alone and among many.
func (b *bench) vaultFiles(ctx context.Context, part *report.Part) error {
	const perFolder = 1000
	top := filepath.Join(b.inputs(), "many")
	return b.withVault(ctx, func(n vaultNetwork) error {
		table := [][]string{{"Files in the vault", "`vault put` / again", "`vault ls` of 1,000", "Peak resident memory of put / again / ls"}}
		made := 0
		for _, count := range []int{perFolder, b.manyFiles} {
			if err := writeSmallFiles(ctx, top, made, count, perFolder); err != nil {
				return err
			}
			made = count
			put, err := n.run(nil, "vault", "put", top, "many", "--yes")
			var again leg
			if err == nil {
				again, err = n.run(nil, "vault", "put", top, "many", "--yes")
			}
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
				report.Count(count), report.Duration(put.wall) + " / " + report.Duration(again.wall),
				report.Duration(gobench.Median(lists, func(l leg) time.Duration { return l.wall })),
				fmt.Sprintf("%d / %d / %s", put.ownerPeak/mb, again.ownerPeak/mb, megabytes(lists[0].ownerPeak)),
			})
		}
		part.Table(table)
		return n.manyFilesInHistory(part)
	})
}
