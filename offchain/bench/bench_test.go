package main

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

func TestPagesHaveEverySection(t *testing.T) {
	for _, s := range sections {
		require.NoError(t, pagesIn("../../docs").Check(s.name))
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

func TestDescribeProofs(t *testing.T) {
	output := "BenchmarkTag 3 7.32 H 850 cpu-µs\nBenchmarkAudit/samples=256 3 660 H 82100 cpu-µs\n"
	for _, name := range []string{"Tag", "TagCheck", "Prove", "Close", "CloseOnTwoCores"} {
		output += "Benchmark" + name + "/suite=bls12381 3 2 H 200 cpu-µs 1.7 speed-up 2 ceiling\n" +
			"Benchmark" + name + "/suite=succinct 3 0.5 H 50 cpu-µs 1.5 speed-up 2 ceiling\n"
	}
	var part report.Part
	results := gobench.Parse(output)
	require.NoError(t, describeProofs(results, &part))
	require.Contains(t, part.String(), "| Check an uploaded chunk | 2 H (200 µs) | 0.5 H (50 µs) |")
	require.Contains(t, part.String(), "in 7.32 H (850 µs) and verifies 256 samples in 660 H (82.1 ms). H was 100 µs.")
	require.ErrorContains(t, describeProofs(results.Under("Tag"), &part), "no benchmark Prove/suite=succinct")
}

func TestDescribeSetProofs(t *testing.T) {
	results := gobench.Parse("BenchmarkSetProve 3 1.1 ratio 880 cpu-µs 800 baseline-µs\nBenchmarkSetClose 3 1.5 ratio 300 cpu-µs 200 baseline-µs\n")
	var part report.Part
	require.NoError(t, describeSetProofs(results, &part))
	require.Contains(t, part.String(), "| Verify a default close of 716 samples | 1.5× (300 µs against 200 µs) |")
	require.ErrorContains(t, describeSetProofs(results.Under("SetProve"), &part), "no benchmark SetClose")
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
	require.Contains(t, part.String(),
		"| tx | samples | ns/gas | gas/H |\n|---|---|---|---|\n| close | 1 | 8 | 12,000 |\n| close | 64 | 12 | 8,000 |\n| create |  | 4 | 22,500 |")
	require.ErrorContains(t, describeGas(results.Under("Gas/"), &part), "no benchmark under FullBlock/")
}

func TestCapacityFollowsFromTheFiguresOnThePages(t *testing.T) {
	var part report.Part
	require.NoError(t, (&bench{pages: pagesIn("../../docs")}).capacity(t.Context(), &part))
	page, err := os.ReadFile("../../docs/performance.md")
	require.NoError(t, err)
	require.True(t, strings.Contains(string(page), part.String()), "run `make bench ONLY=capacity`, which gives\n%s", &part)
}
