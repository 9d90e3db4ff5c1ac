package gobench

import (
	"testing"

	"github.com/stretchr/testify/require"
)

const output = `goos: linux
BenchmarkTag   	     195	   6135018 ns/op	 662.25 MB/s	         2.165 H
BenchmarkTag   	     190	   9000000 ns/op	 450.00 MB/s	         2.100 H
BenchmarkTag   	     199	   6000000 ns/op	 670.00 MB/s	         2.200 H
BenchmarkGas/suite=bls12-381/samples=16-2 	       3	   1.5e+06 ns/op
BenchmarkBroken
--- BENCH: BenchmarkGas-2
    gas_test.go:10: BenchmarkQuoted 1 2 ns/op
Benchmarking 3 things now
PASS
`

func TestParse(t *testing.T) {
	results := Parse(output)
	require.Equal(t, Results{
		{"Tag", []string{"ns/op", "MB/s", "H"}, map[string]float64{"ns/op": 6135018, "MB/s": 662.25, "H": 2.165}},
		{"Gas/suite=bls12-381/samples=16", []string{"ns/op"}, map[string]float64{"ns/op": 1.5e6}},
	}, results)

	h, err := results.Metric("Tag", "H")
	require.NoError(t, err)
	require.Equal(t, 2.165, h)
	_, err = results.Metric("Tag", "gas")
	require.ErrorContains(t, err, "no benchmark Tag reported gas")
}

func TestCollectRefusesFailureAndSilence(t *testing.T) {
	_, err := Collect(t.Context(), "sh", "-c", "echo BenchmarkA 1 2 ns/op; exit 1")
	require.ErrorContains(t, err, "exit status 1")
	_, err = Collect(t.Context(), "echo", "PASS")
	require.ErrorContains(t, err, "printed no benchmark")
}
