package daemon

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestFeaturesFollowTheChainAndThePolicy(t *testing.T) {
	require.Empty(t, AllSuites().Features(types.Version1))
	require.Equal(t, types.FeaturesAt(types.Version2), AllSuites().Features(types.Version2))
	require.Equal(t, []types.Feature{types.FeatureNotice}, Suites{"bls12-381"}.Features(types.Version2))
	require.Contains(t, AllSuites().Features(types.Version3), types.FeatureSets)
	require.Equal(t, []types.Feature{types.FeatureNotice}, Suites{"bls12-381"}.Features(types.Version3))
}

func TestAnOutdatedRegistrationIsToldToRegister(t *testing.T) {
	all := types.FeaturesAt(types.Version2)
	provider := types.Provider{Server: &types.ServerInfo{Features: all}, Auditor: &types.AuditorInfo{}}
	require.NoError(t, CheckFeatures(provider, "server", all))
	require.NoError(t, CheckFeatures(provider, "auditor", nil))
	require.ErrorContains(t, CheckFeatures(provider, "auditor", all), "(notice, succinct), so deals that need them go elsewhere: run `cumulusd auditor register`")
}
