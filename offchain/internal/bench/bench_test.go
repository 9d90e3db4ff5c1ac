package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/bench/gobench"
	"github.com/cumulusnet/cumulus/offchain/internal/bench/report"
)

func TestPageHasEverySection(t *testing.T) {
	for _, s := range sections {
		require.NoError(t, report.Page("../../../docs/performance.md").Check(s.name))
	}
}

func TestChoose(t *testing.T) {
	chosen, err := choose("Gas, files")
	require.NoError(t, err)
	require.Len(t, chosen, 2)
	require.Equal(t, []string{"gas", "files"}, []string{chosen[0].name, chosen[1].name})

	chosen, err = choose("")
	require.NoError(t, err)
	require.Len(t, chosen, len(sections))

	_, err = choose("gas,flies")
	require.ErrorContains(t, err, `no section "flies"`)
}

func TestTargetsSayWhatIsMissed(t *testing.T) {
	var table targets
	table.add("a", 2.5, " H", atMost(2.5), "1 ms")
	table.add("b", 1.6, "×", atLeast(1.7), "")
	table.add("c", 600, " bytes", under(600), "")
	require.Equal(t, targets{
		{"a", "2.5 H (1 ms)", "at most 2.5 H", "yes"},
		{"b", "1.6×", "at least 1.7×", "**no**"},
		{"c", "600 bytes", "under 600 bytes", "**no**"},
	}, table)
}

func TestDescribeGas(t *testing.T) {
	results := gobench.Parse(`
BenchmarkGas/tx=close/samples=1 3 100 ns/op 8 ns/gas 12000 gas/H
BenchmarkGas/tx=close/samples=64 3 100 ns/op 12 ns/gas 8000 gas/H
BenchmarkGas/tx=create 3 100 ns/op 4 ns/gas 22500 gas/H
BenchmarkFullBlock/tx=close 3 100 ns/op 1100 cpu-ms
BenchmarkHooks/running=100 3 100 ns/op 20 hooks-H
BenchmarkHooks/running=100000 3 100 ns/op 22 hooks-H
`)
	var part report.Part
	require.NoError(t, describeGas(results, &part))
	for _, want := range []string{
		"| 1.5× (8,000 to 12,000 gas/H) | at most 2× | yes |",
		"| 2.5× (8,000 to 22,500 gas/H) | at most 2× | **no** |",
		"| 1.1× (20 to 22 hooks-H) | at most 1.5× | yes |",
		"| tx | samples | ns/gas | gas/H |\n|---|---|---|---|\n| close | 1 | 8 | 12,000 |\n| close | 64 | 12 | 8,000 |\n| create |  | 4 | 22,500 |",
	} {
		require.Contains(t, part.String(), want)
	}
	require.ErrorContains(t, describeGas(results.Under("Gas/"), &part), "no benchmark under FullBlock/")
}
