package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// A crowd is many deals that fall due together.
type crowd struct{ deals, window int }

// load shows the results of `make bench-load`.
func (b *bench) load(ctx context.Context, part *report.Part) error {
	for _, c := range b.loads {
		if err := c.run(ctx, part); err != nil {
			return err
		}
	}
	return nil
}

func (c crowd) run(ctx context.Context, part *report.Part) error {
	results, err := gobench.Collect(ctx, "make", "bench-load", fmt.Sprint("LOAD_DEALS=", c.deals), fmt.Sprint("LOAD_WINDOW=", c.window))
	if err != nil {
		return err
	}
	var missing []error
	get := func(unit string) float64 {
		value, err := results.Metric(fmt.Sprint("Load/deals=", c.deals), unit)
		missing = append(missing, err)
		return value
	}
	text := func(unit string) string { return report.Number(get(unit)) }

	part.Textf("%s deals ran for %s periods of %s rounds, %s blocks apart, with %s samples of %s sectors and a window of %s blocks. A block took %s ms.",
		report.Count(c.deals), text("periods"), text("rounds"), text("interval"), text("samples"), text("sectors"), text("window"), text("block-ms"))
	part.Table([][]string{
		{"Work", "Measured"},
		{"Deals running at once", text("at-once")},
		{"Deals that missed a deadline", figure(get("missed"), "", "the closest period had "+text("min-margin-blocks")+" blocks to spare")},
		{"Peak resident memory of the server", text("server-MB") + " MB"},
		{"Peak resident memory of the auditor", text("auditor-MB") + " MB"},
	})

	processes := []string{"server", "auditor", "validator"}
	slices.SortFunc(processes, func(a, b string) int { return cmp.Compare(get(b+"-cpu-%"), get(a+"-cpu-%")) })
	var shares []string
	for _, process := range processes {
		shares = append(shares, "the "+process+" "+text(process+"-cpu-%")+"%")
	}
	part.Textf("The auditor verified %s%% of the rounds, and there were %s challenges. Mean use of one core, busiest first: %s.",
		text("rounds-run-%"), text("challenges"), strings.Join(shares, ", "))
	return errors.Join(missing...)
}
