package types

import (
	"slices"
	"strings"
)

// FeaturesAt returns all the features that a state of this version knows, which
// is what a daemon of this build registers on it.
func FeaturesAt(version uint64) []Feature {
	if version < Version2 {
		return nil
	}
	return []Feature{FeatureNotice, FeatureSuccinct}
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
	return needed
}

// MissingFeatures returns those of needed that are not registered.
func MissingFeatures(registered, needed []Feature) []Feature {
	return slices.DeleteFunc(slices.Clone(needed), func(f Feature) bool { return slices.Contains(registered, f) })
}

// Name is the feature as people write it, such as "notice".
func (f Feature) Name() string { return shortName(f.String()) }

// shortName drops the first word of an enum value's name, and lowers the rest.
func shortName(name string) string {
	return strings.ToLower(name[strings.IndexByte(name, '_')+1:])
}

func validateFeatures(features []Feature) error {
	known := FeaturesAt(Version2)
	for i, feature := range features {
		if !slices.Contains(known, feature) || slices.Contains(features[:i], feature) {
			return ErrInvalidProvider.Wrapf("feature %s is unknown or listed twice", feature)
		}
	}
	return nil
}
