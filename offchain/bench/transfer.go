package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
)

const defaultSuite = "bls12-381"

// A leg is one run of `owner put` or `owner get`.
type leg struct {
	// processor is the owner's and the server's together.
	wall, processor time.Duration
	ownerPeak       uint64
}

// A trip takes a file to a new server and back.
type trip struct {
	hash       time.Duration
	put, get   leg
	serverPeak uint64
	closing    rig.Closing
}

func runLeg(ctx context.Context, n *rig.Network, result any, args ...string) (leg, error) {
	before, err := n.ServerUsage()
	if err != nil {
		return leg{}, err
	}
	start := time.Now()
	owner, err := rig.Measure(n.Command(ctx, "owner", append([]string{"owner"}, args...)...), result)
	if err != nil {
		return leg{}, err
	}
	wall := time.Since(start)
	after, err := n.ServerUsage()
	return leg{wall, owner.Processor + after.Processor - before.Processor, owner.Peak}, err
}

func (b *bench) runTrip(ctx context.Context, n *rig.Network, suite string, size int64) (t trip, err error) {
	path, err := b.randomFile(ctx, size)
	if err != nil {
		return t, err
	}
	sent, took, err := hashFile(path)
	if t.hash = took; err != nil {
		return t, err
	}
	var deal struct {
		ID uint64 `json:"deal_id,string"`
	}
	if t.put, err = runLeg(ctx, n, &deal, "put", path, "--yes", "--suite="+suite, fmt.Sprint("--window=", hugeWindow)); err != nil {
		return t, err
	}
	if err := os.Remove(path); err != nil {
		return t, err
	}
	deals, err := n.Auditor.Open(ctx, deal.ID)
	if err != nil {
		return t, err
	}
	// The close comes first, since the get can outlast the window.
	last, err := n.Auditor.Round(ctx, deals[0], deals[0].Terms.Rounds)
	if err != nil {
		return t, err
	}
	if t.closing, err = n.Auditor.Close(ctx, deals[0], last.Proof); err != nil {
		return t, err
	}
	if t.get, err = runLeg(ctx, n, &deal, "get", fmt.Sprint(deal.ID), path); err != nil {
		return t, err
	}
	fetched, _, err := hashFile(path)
	if err := errors.Join(err, os.Remove(path)); err != nil {
		return t, err
	}
	if fetched != sent {
		return t, errors.New("the fetched file differs from the one stored")
	}
	server, err := n.ServerUsage()
	t.serverPeak = server.Peak
	return t, err
}

// trips returns the median times and the highest peaks of some trips on one new network.
func (b *bench) trips(ctx context.Context, suite string, size int64, runs int) (summary trip, err error) {
	trips := make([]trip, runs)
	if err := b.network(ctx, 1, blockTime, func(n *rig.Network) (err error) {
		for i := 0; i < runs && err == nil; i++ {
			trips[i], err = b.runTrip(ctx, n, suite, size)
		}
		return err
	}); err != nil {
		return summary, err
	}
	summarize := func(of func(trip) leg) (l leg) {
		l.wall = gobench.Median(trips, func(t trip) time.Duration { return of(t).wall })
		l.processor = gobench.Median(trips, func(t trip) time.Duration { return of(t).processor })
		for _, t := range trips {
			l.ownerPeak = max(l.ownerPeak, of(t).ownerPeak)
		}
		return l
	}
	summary = trips[runs-1]
	summary.hash = gobench.Median(trips, func(t trip) time.Duration { return t.hash })
	summary.put, summary.get = summarize(func(t trip) leg { return t.put }), summarize(func(t trip) leg { return t.get })
	return summary, nil
}

func (t trip) ownerPeak() uint64 { return max(t.put.ownerPeak, t.get.ownerPeak) }

// transfer shows the put and the get of a large file, and its close, in both fast suites.
func (b *bench) transfer(ctx context.Context, part *report.Part) error {
	size := report.Bytes(float64(b.large))
	rows := [][]string{
		{"Work"}, {"`owner put` of " + size + ", against SHA-256"}, {"`owner get` of " + size + ", against SHA-256"},
		{"Processor time of the put, owner and server"}, {"Peak resident memory of put / get / server"}, {"Default close transaction"},
	}
	column := func(b *bench, title, suite string) error {
		t, err := b.trips(ctx, suite, b.large, b.runs)
		if err != nil {
			return fmt.Errorf("%s: %w", title, err)
		}
		timed := func(l leg) string {
			return figure(ratio(l.wall, t.hash), "×", report.Duration(l.wall)+", "+report.Bytes(float64(b.large)/l.wall.Seconds())+"/s")
		}
		memory := fmt.Sprintf("%d / %d / %d MB", t.put.ownerPeak/mb, t.get.ownerPeak/mb, t.serverPeak/mb)
		closing := figure(float64(t.closing.Size), " bytes", report.Count(t.closing.GasUsed)+" gas")
		for i, cell := range []string{title, timed(t.put), timed(t.get), report.Duration(t.put.processor), memory, closing} {
			rows[i] = append(rows[i], cell)
		}
		return nil
	}
	for _, suite := range []string{defaultSuite, "succinct"} {
		if err := column(b, suite, suite); err != nil {
			return err
		}
	}
	if b.baseline != "" {
		other := *b
		other.binary = b.baseline
		if err := column(&other, defaultSuite+", baseline binary", defaultSuite); err != nil {
			return err
		}
	}
	part.Table(rows)
	return nil
}

// scale compares a huge file with a large one.
func (b *bench) scale(ctx context.Context, part *report.Part) error {
	large, huge := report.Bytes(float64(b.large)), report.Bytes(float64(b.huge))
	free, err := freeDisk(b.work)
	if err != nil {
		return err
	}
	// The store and the owner each hold the file with a quarter of parity; the rest is margin.
	if needed := 3 * b.huge; free < needed {
		part.Textf("Skipped: a file of %s needs %s of free disk, and there was %s.", huge, report.Bytes(float64(needed)), report.Bytes(float64(free)))
		return nil
	}
	small, err := b.trips(ctx, defaultSuite, b.large, b.runs)
	if err != nil {
		return err
	}
	big, err := b.trips(ctx, defaultSuite, b.huge, 1)
	if err != nil {
		return err
	}
	table := [][]string{{huge + " against " + large, "Measured"}}
	perByte := func(work string, big, small time.Duration) {
		table = append(table, []string{work, figure(ratio(big, small)/ratio(b.huge, b.large), "×", report.Duration(big)+" against "+report.Duration(small))})
	}
	peak := func(work string, big, small uint64) {
		table = append(table, []string{work, figure(ratio(big, small), "×", report.Bytes(float64(big))+" against "+report.Bytes(float64(small)))})
	}
	perByte("Time a byte of `owner put`", big.put.wall, small.put.wall)
	perByte("Time a byte of `owner get`", big.get.wall, small.get.wall)
	perByte("Processor time a byte of the put, owner and server", big.put.processor, small.put.processor)
	perByte("Processor time a byte of the get, owner and server", big.get.processor, small.get.processor)
	peak("Peak resident memory of the owner", big.ownerPeak(), small.ownerPeak())
	peak("Peak resident memory of the server", big.serverPeak, small.serverPeak)
	part.Table(table)

	smallWrites, err := b.scatter(ctx, b.large)
	if err != nil {
		return err
	}
	bigWrites, err := b.scatter(ctx, b.huge)
	part.Textf("The get's scattered writes alone, with no server, network or cryptography, took %s× as long a byte (%s against %s).",
		report.Number(ratio(bigWrites, smallWrites)/ratio(b.huge, b.large)), report.Duration(bigWrites), report.Duration(smallWrites))
	return err
}

func ratio[T ~int64 | uint64](a, b T) float64 { return float64(a) / float64(b) }
