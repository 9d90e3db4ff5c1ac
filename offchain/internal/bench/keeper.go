package main

import (
	"context"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/bench/gobench"
	"github.com/cumulusnet/cumulus/offchain/internal/bench/report"
)

// gas shows the keeper's benchmarks of gas, full blocks and block hooks.
func (b *bench) gas(ctx context.Context, part *report.Part) error {
	for _, name := range []string{"Gas", "FullBlock", "Hooks"} {
		results, err := gobench.Run(ctx, "./x/audit/keeper", "^Benchmark"+name, 1, "-benchtime="+b.keeperBenchtime)
		if err != nil {
			return err
		}
		part.Table(metricsTable(name, results))
	}
	return nil
}

// metricsTable has a row for each benchmark and a column for each metric.
func metricsTable(title string, results gobench.Results) [][]string {
	var units []string
	for _, r := range results {
		for _, unit := range r.Units {
			if !slices.Contains(units, unit) && unit != "ns/op" {
				units = append(units, unit)
			}
		}
	}
	rows := [][]string{append([]string{title, "Time"}, units...)}
	for _, r := range results {
		row := []string{strings.ReplaceAll(strings.TrimPrefix(r.Name, title+"/"), "/", ", "), report.Seconds(r.Metrics["ns/op"] / 1e9)}
		for _, unit := range units {
			cell := ""
			if value, ok := r.Metrics[unit]; ok {
				cell = report.Number(value)
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return rows
}
