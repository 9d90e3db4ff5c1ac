package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// setProofs compares the proof of a full set with that of a single file.
func (b *bench) setProofs(ctx context.Context, part *report.Part) error {
	results, err := gobench.Run(ctx, "./por", "^BenchmarkSet(Prove|Close)$", 1, "-benchtime="+b.benchtime, fmt.Sprint("-count=", b.runs))
	if err != nil {
		return err
	}
	return describeSetProofs(results, part)
}

func describeSetProofs(results gobench.Results, part *report.Part) error {
	var errs []error
	compared := func(benchmark string) string {
		get := func(unit string) float64 {
			value, err := results.Metric(benchmark, unit)
			errs = append(errs, err)
			return value
		}
		return figure(get("ratio"), "×", report.Seconds(get("cpu-µs")/1e6)+" against "+report.Seconds(get("baseline-µs")/1e6))
	}
	part.Table([][]string{
		{"A set of 1,024 files against one file", "Measured"},
		{"Prove a private round of 460 samples", compared("SetProve")},
		{"Verify a default close of 716 samples", compared("SetClose")},
	})
	return errors.Join(errs...)
}
