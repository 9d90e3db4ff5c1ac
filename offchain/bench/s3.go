package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// s3 shows the results of e2e's BenchmarkS3.
func (b *bench) s3(ctx context.Context, part *report.Part) error {
	binary, err := filepath.Abs(b.binary)
	if err != nil {
		return err
	}
	results, err := gobench.Collect(ctx, "env", "CUMULUSD="+binary, fmt.Sprint("S3_MIB=", b.large>>20), fmt.Sprint("S3_OBJECTS=", b.objects),
		"go", "test", "./e2e", "-run=^$", "-bench=^BenchmarkS3$", "-benchtime=1x", "-timeout=0", fmt.Sprint("-count=", b.runs))
	if err != nil {
		return err
	}
	var missing []error
	get := func(unit string) float64 {
		value, err := results.Metric("S3", unit)
		missing = append(missing, err)
		return value
	}
	compare := func(work, name string) []string {
		vault, plain := get(name+"-s"), get(name+"-plain-s")
		return []string{work, figure(vault/plain, "×", report.Seconds(vault)+" against "+report.Seconds(plain))}
	}
	size := report.Bytes(float64(b.large))
	part.Table([][]string{
		{"Work", "Against a plain folder"},
		compare(size+" in, acknowledged", "in"),
		compare(size+" out, from the servers", "out"),
		compare(report.Count(b.objects)+" objects of 4 KiB in", "small"),
		{"Peak resident memory of `serve`", report.Number(get("serve-peak-MB")) + " MB"},
	})
	return errors.Join(missing...)
}
