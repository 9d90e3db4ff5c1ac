package main

import (
	"context"
	"errors"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// serverSets shows the server's own benchmarks of full sets.
func (b *bench) serverSets(ctx context.Context, part *report.Part) error {
	const pkg = "./offchain/internal/server"
	proof, err := gobench.Run(ctx, pkg, "^BenchmarkFullSetProof$", 2, "-benchtime=10x")
	if err != nil {
		return err
	}
	start, err := gobench.Run(ctx, pkg, "^BenchmarkManyFullSets$", 2, "-benchtime=1x")
	if err != nil {
		return err
	}
	var errs []error
	get := func(name, unit string) float64 {
		value, err := slices.Concat(proof, start).Metric(name, unit)
		errs = append(errs, err)
		return value
	}
	set, file := get("FullSetProof", "set-cpu-s"), get("FullSetProof", "file-cpu-s")
	part.Table([][]string{
		{"Work", "Measured"},
		{"Processor time to prove a round of a full set, against a single file", figure(set/file, "×", report.Seconds(set)+" against "+report.Seconds(file))},
		{"Most files open at once during that proof", report.Number(get("FullSetProof", "open-files"))},
		{"Starting with 100 full sets", report.Seconds(get("ManyFullSets", "ns/op")/1e9) + " (" + report.Seconds(get("ManyFullSets", "cpu-s")) + " of processor time)"},
		{"Peak resident memory meanwhile", report.Bytes(get("ManyFullSets", "resident-bytes"))},
		{"Size of those sets, with which it still takes another", report.Number(get("ManyFullSets", "stored-bytes")/1e12) + " TB"},
	})
	return errors.Join(errs...)
}
