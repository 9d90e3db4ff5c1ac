package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
)

// A fileStore is a program that keeps files: a vault, or one of its rivals.
type fileStore interface {
	put(path, name string) (leg, error)
	get(name, out string) (leg, error)
	// stored is the bytes that it keeps on disk.
	stored() (int64, error)
}

// sample is a random file with its hash.
type sample struct {
	path string
	size int64
	sum  [32]byte
}

func (b *bench) newSample(ctx context.Context, size int64) (s sample, err error) {
	if s.path, err = b.randomFile(ctx, size); err != nil {
		return s, err
	}
	s.size = size
	s.sum, _, err = hashFile(s.path)
	return s, err
}

func (s sample) name() string { return filepath.Base(s.path) }

// fetch times a get, and checks what it brings.
func (s sample) fetch(from fileStore) (leg, error) {
	out := s.path + ".fetched"
	took, err := from.get(s.name(), out)
	if err != nil {
		return took, err
	}
	sum, _, err := hashFile(out)
	if err == nil && sum != s.sum {
		err = errors.New("the fetched file differs from the one stored")
	}
	return took, errors.Join(err, os.Remove(out))
}

// largeFiles is what one program took for some large files. It is zero if the program was not measured.
type largeFiles struct {
	puts, gets, degraded []leg
	// growth is the bytes kept for each byte stored.
	growth float64
	// daemonPeak is the most memory that any of its daemons has held.
	daemonPeak uint64
}

// storeAndFetch takes each sample to the store and back.
func (m *largeFiles) storeAndFetch(store fileStore, samples []sample) error {
	before, err := store.stored()
	if err != nil {
		return err
	}
	var size int64
	for _, s := range samples {
		put, err := store.put(s.path, s.name())
		if err != nil {
			return err
		}
		get, err := s.fetch(store)
		if err != nil {
			return err
		}
		m.puts, m.gets, size = append(m.puts, put), append(m.gets, get), size+s.size
	}
	after, err := store.stored()
	m.growth = ratio(after-before, size)
	return err
}

// fetchDegraded fetches the first sample again, once for each sample.
func (m *largeFiles) fetchDegraded(store fileStore, samples []sample) error {
	for range samples {
		get, err := samples[0].fetch(store)
		if err != nil {
			return err
		}
		m.degraded = append(m.degraded, get)
	}
	return nil
}

func (m *largeFiles) peak() uint64 {
	return max(m.daemonPeak, peakOf(m.puts), peakOf(m.gets), peakOf(m.degraded))
}

func peakOf(legs []leg) (peak uint64) {
	for _, l := range legs {
		peak = max(peak, l.ownerPeak)
	}
	return peak
}

func medianWall(legs []leg) time.Duration {
	return gobench.Median(legs, func(l leg) time.Duration { return l.wall })
}

// vault stores and fetches large files with this binary, the baseline, MinIO and restic, one after the other.
func (b *bench) vault(ctx context.Context, part *report.Part) (err error) {
	samples := make([]sample, b.runs)
	for i := range samples {
		if samples[i], err = b.newSample(ctx, b.large); err != nil {
			return err
		}
	}
	var ours, baseline, minio, restic largeFiles
	var others [][]string
	inVault := func(m *largeFiles, then func(vaultNetwork) error) func(vaultNetwork) error {
		return func(n vaultNetwork) (err error) {
			if err := m.storeAndFetch(n, samples); err != nil {
				return err
			}
			if m.daemonPeak, err = n.daemonPeak(); err != nil {
				return err
			}
			if err := cmp.Or(then(n), n.killTwoDataServers()); err != nil {
				return err
			}
			return m.fetchDegraded(n, samples)
		}
	}
	if err := b.withVault(ctx, inVault(&ours, func(n vaultNetwork) error {
		tree, treeErr := n.tree()
		small, smallErr := n.smallFile()
		others = slices.Concat([][]string{{"Work", "Measured"}, {"Fetched for one small file of a full volume", report.Bytes(small)}}, tree)
		return cmp.Or(treeErr, smallErr)
	})); err != nil {
		return err
	}
	if b.baseline != "" {
		if err := b.asBaseline().withVault(ctx, inVault(&baseline, func(vaultNetwork) error { return nil })); err != nil {
			return fmt.Errorf("the baseline: %w", err)
		}
	}
	if err := b.withMinIO(ctx, func(m minioServer) error {
		if err := minio.storeAndFetch(m, samples); err != nil {
			return err
		}
		usage, err := rig.UsageOf(m.pid)
		if minio.daemonPeak = usage.Peak; err == nil {
			err = m.loseTwoFolders()
		}
		return cmp.Or(err, minio.fetchDegraded(m, samples))
	}); err != nil {
		return err
	}
	if err := b.withRestic(ctx, func(r resticRepository) error { return restic.storeAndFetch(r, samples) }); err != nil {
		return err
	}
	describeLargeFiles(part, b.large, &ours, &baseline, &minio, &restic)
	part.Table(others)
	return nil
}

// asBaseline returns a bench that measures the baseline in place of the binary.
func (b *bench) asBaseline() *bench {
	other := *b
	other.binary = b.baseline
	return &other
}

func describeLargeFiles(part *report.Part, size int64, ours, baseline, minio, restic *largeFiles) {
	table := [][]string{{report.Bytes(float64(size)), "Cumulus", "The baseline", "MinIO", "restic"}}
	row := func(work string, summary headline, figure func(*largeFiles) string) {
		cell := func(m *largeFiles) string {
			if m.puts == nil {
				return notMeasured
			}
			return figure(m)
		}
		table = append(table, []string{work, cell(ours), cell(baseline), cell(minio), cell(restic)})
		summarize(part, summary, compared{cumulus: cell(ours), minio: cell(minio), restic: cell(restic)})
	}
	timeOf := func(legs []leg) string {
		if legs == nil {
			return notMeasured
		}
		return report.Duration(medianWall(legs))
	}
	row("Store", headlinePut, func(m *largeFiles) string { return timeOf(m.puts) })
	row("Fetch", headlineGet, func(m *largeFiles) string { return timeOf(m.gets) })
	row("Fetch with two of six down", headlineDegraded, func(m *largeFiles) string { return timeOf(m.degraded) })
	row("Space taken", headlineStored, func(m *largeFiles) string { return fmt.Sprintf("%.3f×", m.growth) })
	row("Peak resident memory of any process", headlineMemory, func(m *largeFiles) string { return megabytes(m.peak()) })
	part.Table(table)
}

// killTwoDataServers ends the servers of the first two shares of the oldest volume.
func (n vaultNetwork) killTwoDataServers() error {
	volumes, err := n.liveVolumes()
	if err != nil {
		return err
	}
	for _, server := range n.Servers {
		if shares := volumes[0].Shares; server.Address == shares[0].Server || server.Address == shares[1].Server {
			if err := syscall.Kill(server.PID, syscall.SIGKILL); err != nil {
				return err
			}
		}
	}
	return nil
}

// vaultScale compares a huge file with a large one. Each run has a new network, so that the disk holds one huge file at a time.
func (b *bench) vaultScale(ctx context.Context, part *report.Part) error {
	large, largeErr := b.newSample(ctx, b.large)
	huge, hugeErr := b.newSample(ctx, b.huge)
	if err := cmp.Or(largeErr, hugeErr); err != nil {
		return err
	}
	var small, big largeFiles
	var disk int64
	for range b.runs {
		if err := b.withVault(ctx, func(n vaultNetwork) error {
			if err := small.storeAndFetch(n, []sample{large}); err != nil {
				return err
			}
			var watching sync.WaitGroup
			watch, stop := context.WithCancel(ctx)
			watching.Go(func() {
				for ; watch.Err() == nil; time.Sleep(500 * time.Millisecond) {
					disk = max(disk, n.temporaryDisk())
				}
			})
			err := big.storeAndFetch(n, []sample{huge})
			stop()
			watching.Wait()
			peak, peakErr := n.daemonPeak()
			big.daemonPeak = max(big.daemonPeak, peak)
			return cmp.Or(err, peakErr)
		}); err != nil {
			return err
		}
	}
	perByte := func(work string, bigLegs, smallLegs []leg) []string {
		big, small := medianWall(bigLegs), medianWall(smallLegs)
		return []string{work, figure(ratio(big, small)/ratio(b.huge, b.large), "×", report.Duration(big)+" against "+report.Duration(small))}
	}
	part.Table([][]string{
		{report.Bytes(float64(b.huge)) + " against " + report.Bytes(float64(b.large)), "Measured"},
		perByte("Time a byte of `vault put`", big.puts, small.puts),
		perByte("Time a byte of `vault get`", big.gets, small.gets),
		{"Peak resident memory of put / get / any daemon", fmt.Sprintf("%d / %d / %s", peakOf(big.puts)/mb, peakOf(big.gets)/mb, megabytes(big.daemonPeak))},
		{"Temporary disk", report.Bytes(float64(disk))},
	})
	return nil
}

func (n vaultNetwork) put(path, name string) (leg, error) {
	return n.run(nil, "vault", "put", path, name, "--yes")
}

func (n vaultNetwork) get(name, out string) (leg, error) {
	return n.run(nil, "vault", "get", name, out)
}

// stored is the bytes in all the servers' stores.
func (n vaultNetwork) stored() (sum int64, _ error) {
	for _, server := range n.Servers {
		size, err := sizeOfFiles(filepath.Join(server.Home, "store"))
		if err != nil {
			return 0, err
		}
		sum += size
	}
	return sum, nil
}
