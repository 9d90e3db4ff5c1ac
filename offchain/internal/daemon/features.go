package daemon

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Party is the part in a deal of the role "server" or "auditor".
func Party(role string) types.Party {
	if role == "server" {
		return types.PartyServer
	}
	return types.PartyAuditor
}

// Features returns what a daemon that takes these suites registers on a state of this version.
func (s Suites) Features(version uint64) []types.Feature {
	return slices.DeleteFunc(types.FeaturesAt(version), func(feature types.Feature) bool {
		if feature != types.FeatureSuccinct && feature != types.FeatureSets { // A set needs that suite.
			return false
		}
		scheme, err := types.SuiteBLS12381Succinct.Scheme()
		return err != nil || !s.Has(scheme.Name())
	})
}

// CheckFeatures says what to do if a registration lacks any of a daemon's features.
func CheckFeatures(provider types.Provider, role string, features []types.Feature) error {
	missing := types.MissingFeatures(provider.Features(Party(role)), features)
	if len(missing) == 0 {
		return nil
	}
	return fmt.Errorf("the registration lacks features of this daemon (%s), so deals that need them go elsewhere: run `cumulusd %s register`",
		strings.Join(FeatureNames(missing), ", "), role)
}

// FeatureNames returns features as people write them.
func FeatureNames(features []types.Feature) []string {
	names := make([]string, len(features))
	for i, feature := range features {
		names[i] = feature.Name()
	}
	return names
}

// checkFeatures warns of a registration that lacks features, as it does after an
// upgrade of the chain. Other checks report one that is missing or unreadable.
func (m *monitor) checkFeatures(ctx context.Context) {
	d := m.daemon
	version, err := d.Chain.Version(ctx)
	if err != nil {
		return
	}
	if provider, err := d.Chain.Provider(ctx, d.Account.Address()); err == nil {
		m.warn("features", CheckFeatures(provider, d.role, d.suites.Features(version)))
	}
}
