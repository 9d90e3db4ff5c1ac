package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// sparseSize is the size of the sparse file, of which one megabyte is data.
const sparseSize = 1 << 40

// writeSmallFiles makes the files with the numbers from first up to end, so many in each folder.
func writeSmallFiles(ctx context.Context, top string, first, end, perFolder int) error {
	for i := first; i < end; i++ {
		folder := filepath.Join(top, fmt.Sprint(i/perFolder))
		if i%perFolder == 0 {
			if err := cmp.Or(ctx.Err(), os.MkdirAll(folder, 0o755)); err != nil {
				return err
			}
		}
		if err := os.WriteFile(filepath.Join(folder, fmt.Sprint("file-", i)), fmt.Append(nil, i), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// backupTimes are one program's times. Those that were not measured are zero.
type backupTimes struct{ first, unchanged, oneNew, shortSparse time.Duration }

// vaultBackup compares the vault with restic in the backups that have little to store.
func (b *bench) vaultBackup(ctx context.Context, part *report.Part) error {
	top, short := filepath.Join(b.inputs(), "files"), filepath.Join(b.inputs(), "short-sparse")
	if err := writeSmallFiles(ctx, top, 0, b.manyFiles/10, 20); err != nil {
		return err
	}
	if _, err := writeSparse(short, 4*b.large); err != nil {
		return err
	}
	var ours, restic backupTimes
	var sparse trip
	err := b.withVault(ctx, func(n vaultNetwork) (err error) {
		ours, err = b.timeBackups(top, short, func(path, name string) (leg, error) {
			return n.run(nil, "vault", "put", path, name, "--delete", "--yes")
		})
		if err == nil {
			sparse, err = n.sparseTrip()
		}
		return err
	})
	if err == nil {
		err = b.withRestic(ctx, func(r resticRepository) (err error) {
			restic, err = b.timeBackups(top, short, r.put)
			return err
		})
	}
	if err != nil {
		return err
	}
	shown := func(d time.Duration) string {
		if d == 0 {
			return "–"
		}
		return report.Duration(d)
	}
	part.Table([][]string{
		{"Work", "Cumulus", "restic"},
		{"Back up " + report.Count(b.manyFiles/10) + " small files", shown(ours.first), shown(restic.first)},
		{"Again, with no change", shown(ours.unchanged), shown(restic.unchanged)},
		{"Again, with one new file", shown(ours.oneNew), shown(restic.oneNew)},
		{"Back up a sparse file of " + report.Bytes(float64(4*b.large)) + " with 1 MB of data", shown(ours.shortSparse), shown(restic.shortSparse)},
		{"The same with 1 TiB / fetch it", shown(sparse.put.wall) + " / " + shown(sparse.get.wall), shown(0)},
	})
	summarize(part, headlineUnchanged, compared{cumulus: shown(ours.unchanged), restic: shown(restic.unchanged)})
	return nil
}

// timeBackups runs one program on a folder and on a sparse file. It leaves the folder with the files that it had.
func (b *bench) timeBackups(top, sparse string, put func(path, name string) (leg, error)) (times backupTimes, _ error) {
	legs := make([]leg, 1+b.runs)
	for i := range legs {
		var err error
		if legs[i], err = put(top, "files"); err != nil {
			return times, err
		}
	}
	extra := filepath.Join(top, "0", "new")
	if err := os.WriteFile(extra, []byte("new"), 0o644); err != nil {
		return times, err
	}
	oneNew, newErr := put(top, "files")
	holes, holesErr := put(sparse, "short-sparse")
	times = backupTimes{legs[0].wall, gobench.Median(legs[1:], func(l leg) time.Duration { return l.wall }), oneNew.wall, holes.wall}
	return times, errors.Join(newErr, holesErr, os.Remove(extra))
}

// writeSparse makes a file that has random data only in its middle, and returns that data.
func writeSparse(path string, size int64) ([]byte, error) {
	data := make([]byte, mb)
	_, _ = rand.Read(data) // It never fails.
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	_, err = file.WriteAt(data, size/2)
	return data, errors.Join(err, file.Truncate(size), file.Close())
}

// sparseTrip puts and gets a sparse file, and checks that the copy has its data and its holes.
func (n vaultNetwork) sparseTrip() (t trip, _ error) {
	path, out := filepath.Join(n.bench.inputs(), "sparse"), filepath.Join(n.bench.inputs(), "sparse-copy")
	data, err := writeSparse(path, sparseSize)
	if err != nil {
		return t, err
	}
	if t.put, err = n.run(nil, "vault", "put", path, "sparse", "--yes"); err != nil {
		return t, err
	}
	if t.get, err = n.run(nil, "vault", "get", "sparse", out); err != nil {
		return t, err
	}
	copied, err := os.Open(out)
	if err != nil {
		return t, err
	}
	var status syscall.Stat_t
	got := make([]byte, len(data))
	_, err = copied.ReadAt(got, sparseSize/2)
	if err = errors.Join(err, syscall.Stat(out, &status), copied.Close()); err == nil && (!bytes.Equal(got, data) || status.Size != sparseSize || 512*status.Blocks > 2*mb) {
		err = errors.New("the fetched file differs from the sparse one that was stored")
	}
	return t, err
}
