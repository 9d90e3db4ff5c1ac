package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// proofs shows the suites' own benchmarks.
func (b *bench) proofs(ctx context.Context, part *report.Part) error {
	var results gobench.Results
	for _, run := range []struct {
		pkg, pattern string
		cores        int
	}{
		{"./por", "^Benchmark(Tag|TagCheck|Prove|Close)$", 1},
		{"./por", "^BenchmarkCloseOnTwoCores$", 2},
		{"./por/typea", "^BenchmarkTag$|^BenchmarkAudit$/^samples=256$", 1},
	} {
		more, err := gobench.Run(ctx, run.pkg, run.pattern, run.cores, "-benchtime="+b.benchtime, fmt.Sprint("-count=", b.runs))
		if err != nil {
			return err
		}
		results = append(results, more...)
	}
	return describeProofs(results, part)
}

func describeProofs(results gobench.Results, part *report.Part) error {
	var errs []error
	get := func(name, unit string) float64 {
		value, err := results.Metric(name, unit)
		errs = append(errs, err)
		return value
	}
	inH := func(name string) string {
		return figure(get(name, "H"), " H", report.Seconds(get(name, "cpu-µs")/1e6))
	}
	speedUp := func(name string) string {
		return figure(get(name, "speed-up"), "×", "independent hashes reach "+report.Number(get(name, "ceiling"))+"×")
	}

	rows := [][]string{{"Work", "bls12-381", "succinct"}}
	for _, row := range []struct {
		work, benchmark string
		cell            func(name string) string
	}{
		{"Tag a 124 KiB chunk", "Tag", inH},
		{"Check an uploaded chunk", "TagCheck", inH},
		{"Prove a private round of 460 samples", "Prove", inH},
		{"Verify a default close of 716 samples", "Close", inH},
		{"The same on 2 cores, speed-up", "CloseOnTwoCores", speedUp},
	} {
		cells := []string{row.work}
		for _, suite := range []string{"bls12381", "succinct"} {
			cells = append(cells, row.cell(row.benchmark+"/suite="+suite))
		}
		rows = append(rows, cells)
	}
	part.Table(rows)
	const closing = "Close/suite=bls12381"
	part.Textf("At 1,000 sectors, `type-a` tags a chunk of 19 KB in %s and verifies 256 samples in %s. H was %s.",
		inH("Tag"), inH("Audit/samples=256"), report.Seconds(get(closing, "cpu-µs")/get(closing, "H")/1e6))
	return errors.Join(errs...)
}
