package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/bench/gobench"
	"github.com/cumulusnet/cumulus/offchain/internal/bench/report"
)

// gasPerH is the price of one H, on the machine that gas is priced for: 90 µs at 10 ns a unit.
const gasPerH = 9000

// gas shows the keeper's benchmarks of gas, full blocks and block hooks.
func (b *bench) gas(ctx context.Context, part *report.Part) error {
	results, err := gobench.Run(ctx, "./x/audit/keeper", "^Benchmark(Gas|FullBlock|Hooks)$", 1, "-benchtime="+b.keeperBenchtime)
	if err != nil {
		return err
	}
	return describeGas(results, part)
}

func describeGas(results gobench.Results, part *report.Part) error {
	table := newTargets()
	for _, t := range []struct {
		work, prefix, metric, unit string
		limit                      float64
		figure                     func(low, high float64) float64
	}{
		{"Time a gas of closes, highest against lowest", "Gas/tx=close/", "gas/H", "×", 2, spread},
		{"Time a gas of any transaction, furthest from its price", "Gas/", "gas/H", "×", 2, func(low, high float64) float64 {
			return max(gasPerH/low, high/gasPerH)
		}},
		{"The slowest full block", "FullBlock/", "cpu-ms", " s", 1.5, func(_, high float64) float64 { return high / 1e3 }},
		{"Block hooks at any number of deals, slowest against fastest", "Hooks/", "hooks-H", "×", 1.5, spread},
	} {
		var values []float64
		for _, r := range results.Under(t.prefix) {
			if value, ok := r.Metrics[t.metric]; ok {
				values = append(values, value)
			}
		}
		if values == nil {
			return fmt.Errorf("no benchmark under %s reported %s", t.prefix, t.metric)
		}
		low, high := slices.Min(values), slices.Max(values)
		table.add(t.work, t.figure(low, high), t.unit, atMost(t.limit), fmt.Sprintf("%s to %s %s", report.Number(low), report.Number(high), t.metric))
	}
	part.Table(table)
	for _, kind := range [][2]string{{"Gas/", "One transaction"}, {"FullBlock/", "A full block"}, {"Hooks/", "A block in which no deadline falls, by the number of deals"}} {
		part.Textf("**%s:**", kind[1])
		part.Table(metricsTable(results.Under(kind[0])))
	}
	return nil
}

func spread(low, high float64) float64 { return high / low }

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
