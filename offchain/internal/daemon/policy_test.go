package daemon

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestAllSuitesAreTheChains(t *testing.T) {
	var names []string
	for _, suite := range types.DefaultParams().Suites {
		scheme, err := suite.Scheme()
		require.NoError(t, err)
		names = append(names, scheme.Name())
	}
	require.ElementsMatch(t, names, AllSuites())
}

func TestOnlyTheUntouchedDefaultGainsSuites(t *testing.T) {
	for _, allows := range []Suites{{"bls12-381", "type-a"}, AllSuites(), {" Succinct"}} {
		require.NoError(t, allows.Validate())
		require.True(t, allows.Has("succinct"), allows)
		require.False(t, allows.Has("type-b"), allows)
	}
	for _, chosen := range []Suites{{"type-a", "bls12-381"}, {"bls12-381"}, {}} {
		require.False(t, chosen.Has("succinct"), chosen)
	}
}
