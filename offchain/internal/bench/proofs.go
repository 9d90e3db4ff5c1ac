package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/bench/gobench"
	"github.com/cumulusnet/cumulus/offchain/internal/bench/report"
)

// proofs holds the suites' own benchmarks against their targets.
func (b *bench) proofs(ctx context.Context, part *report.Part) error {
	var errs []error
	run := func(suite, pattern string, cores int) gobench.Results {
		results, err := gobench.Run(ctx, "./por/"+suite, pattern, cores, "-benchtime="+b.benchtime, fmt.Sprint("-count=", b.runs))
		errs = append(errs, err)
		return results
	}
	bls, blsTwo := run("bls12381", "^Benchmark(Tag|Prove|Close)$", 1), run("bls12381", "^BenchmarkCloseOnTwoCores$", 2)
	typeA := run("typea", "^BenchmarkTag$|^BenchmarkAudit$/^samples=256$", 1)
	if err := errors.Join(errs...); err != nil {
		return err
	}
	get := func(results gobench.Results, name, unit string) float64 {
		value, err := results.Metric(name, unit)
		errs = append(errs, err)
		return value
	}

	table := newTargets()
	inH := func(work, name string, limit float64) {
		table.add(work, get(bls, name, "H"), " H", atMost(limit), report.Seconds(get(bls, name, "cpu-µs")/1e6))
	}
	inH("Tag a 124 KiB chunk", "Tag", 2.5)
	table.add("The same, as a rate", get(bls, "Tag", "MB/s"), " MB/s", atLeast(300), "")
	inH("Prove a private round of 460 samples", "Prove", 750)
	inH("Verify a default close of 716 samples", "Close", 430)
	table.add("The same on 2 cores, speed-up", get(blsTwo, "CloseOnTwoCores", "speed-up"), "×", atLeast(1.7),
		"independent hashes reach "+report.Number(get(blsTwo, "CloseOnTwoCores", "ceiling"))+"×")
	table.add("`type-a`, 1,000 sectors: tag", get(typeA, "Tag", "MB/s"), " MB/s", atLeast(20), report.Number(get(typeA, "Tag", "H"))+" H a chunk")
	const audit = "Audit/samples=256"
	table.add("`type-a`, 1,000 sectors: verify 256 samples", get(typeA, audit, "ns/op")/1e6, " ms", atMost(140), report.Number(get(typeA, audit, "H"))+" H")
	part.Table(table)
	part.Textf("H was %s.", report.Seconds(get(bls, "Close", "cpu-µs")/get(bls, "Close", "H")/1e6))
	return errors.Join(errs...)
}
