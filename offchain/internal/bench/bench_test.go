package main

import (
	"testing"

	"github.com/stretchr/testify/require"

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
