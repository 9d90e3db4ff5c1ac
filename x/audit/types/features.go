package types

import (
	"slices"
	"strings"
)

// FeaturesAt returns all the features that a state of this version knows, which
// is what a daemon of this build registers on it.
func FeaturesAt(version uint64) []Feature {
	switch {
	case version < Version2:
		return nil
	case version < Version3:
		return []Feature{FeatureNotice, FeatureSuccinct}
	default:
		return []Feature{FeatureNotice, FeatureSuccinct, FeatureSets}
	}
}

// Features returns what both providers must have registered to take these terms.
func (t Terms) Features() []Feature {
	var needed []Feature
	if t.Notice != 0 {
		needed = append(needed, FeatureNotice)
	}
	if t.Suite == SuiteBLS12381Succinct {
		needed = append(needed, FeatureSuccinct)
	}
	if t.Set != nil {
		needed = append(needed, FeatureSets)
	}
	return needed
}

// MissingFeatures returns those of needed that are not registered.
func MissingFeatures(registered, needed []Feature) []Feature {
	return slices.DeleteFunc(slices.Clone(needed), func(f Feature) bool { return slices.Contains(registered, f) })
}

// Name is the feature as people write it, such as "notice".
func (f Feature) Name() string { return shortName(f.String()) }

// version is the lowest version of the state that can hold the feature.
func (f Feature) version() uint64 {
	if f == FeatureSets {
		return Version3
	}
	return Version2
}

// shortName drops the first word of an enum value's name, and lowers the rest.
func shortName(name string) string {
	return strings.ToLower(name[strings.IndexByte(name, '_')+1:])
}

// validateFeatures names an unknown feature by its number, as the binary of that
// version did. x/gov stores why a proposal's message failed, so the words must stay.
func validateFeatures(features []Feature, version uint64) error {
	known := FeaturesAt(version)
	for i, feature := range features {
		if !slices.Contains(known, feature) {
			return ErrInvalidProvider.Wrapf("feature %d is unknown or listed twice", feature)
		}
		if slices.Contains(features[:i], feature) {
			return ErrInvalidProvider.Wrapf("feature %s is unknown or listed twice", feature)
		}
	}
	return nil
}
