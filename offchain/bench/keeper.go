package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// gas shows the keeper's benchmarks of gas, full blocks and block hooks.
func (b *bench) gas(ctx context.Context, part *report.Part) error {
	results, err := gobench.Run(ctx, "./x/audit/keeper", "^Benchmark(Gas|FullBlock|Hooks)$", 1, "-benchtime="+b.keeperBenchtime)
	if err != nil {
		return err
	}
	return describeGas(results, part)
}

func describeGas(results gobench.Results, part *report.Part) error {
	return describeTables(results, part, [][2]string{
		{"Gas/", "One transaction"}, {"FullBlock/", "A full block"}, {"Hooks/", "A block in which no deadline falls, by the number of deals"},
	})
}

// setGas shows the keeper's benchmarks of sets.
func (b *bench) setGas(ctx context.Context, part *report.Part) error {
	results, err := gobench.Run(ctx, "./x/audit/keeper", "^Benchmark(Sets|SetHooks)$", 1, "-benchtime="+b.keeperBenchtime)
	if err != nil {
		return err
	}
	return describeTables(results, part, [][2]string{
		{"Sets/", "One transaction"}, {"SetHooks/", "A block in which no deadline falls, by the number of members"},
	})
}

// describeTables adds a table for each kind, which is a prefix of benchmarks' names and a title.
func describeTables(results gobench.Results, part *report.Part, kinds [][2]string) error {
	for _, kind := range kinds {
		rows := results.Under(kind[0])
		if len(rows) == 0 {
			return fmt.Errorf("no benchmark under %s", kind[0])
		}
		part.Textf("**%s:**", kind[1])
		part.Table(metricsTable(rows))
	}
	return nil
}

// metricsTable has a row for each benchmark, and a column for each key=value in
// its name and each metric but the time of a whole iteration.
func metricsTable(results gobench.Results) [][]string {
	var header []string
	cells := make([]map[string]string, len(results))
	for i, r := range results {
		cells[i] = map[string]string{}
		set := func(column, text string) {
			if cells[i][column] = text; !slices.Contains(header, column) {
				header = append(header, column)
			}
		}
		for setting := range strings.SplitSeq(r.Name, "/") {
			if key, value, ok := strings.Cut(setting, "="); ok {
				set(key, value)
			}
		}
		for _, unit := range r.Units {
			if unit != "ns/op" {
				set(unit, report.Number(r.Metrics[unit]))
			}
		}
	}
	rows := [][]string{header}
	for _, byColumn := range cells {
		var row []string
		for _, column := range header {
			row = append(row, byColumn[column])
		}
		rows = append(rows, row)
	}
	return rows
}
