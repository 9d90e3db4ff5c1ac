package app

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// decodable names the types that a transaction can hold, and the fields of this project's own.
// It looks neither at nor into those that are left out.
func decodable(t *testing.T, leftOut []protoreflect.FullName) []string {
	enc, err := NewEncoding()
	require.NoError(t, err)
	registry, names := enc.Codec.InterfaceRegistry(), map[string]bool{}
	isNew := func(name protoreflect.FullName) bool {
		if names[string(name)] || slices.Contains(leftOut, name) {
			return false
		}
		names[string(name)] = true
		return true
	}
	var walk func(protoreflect.MessageDescriptor)
	walk = func(message protoreflect.MessageDescriptor) {
		if message == nil || !strings.HasPrefix(string(message.FullName()), "cumulus.") {
			return
		}
		for i := range message.Fields().Len() {
			if field := message.Fields().Get(i); isNew(field.FullName()) {
				walk(field.Message())
			}
		}
	}
	for _, kind := range registry.ListAllInterfaces() {
		for _, url := range registry.ListImplementations(kind) {
			if name := protoreflect.FullName(strings.TrimPrefix(url, "/")); isNew(name) {
				found, _ := registry.FindDescriptorByName(name)
				message, _ := found.(protoreflect.MessageDescriptor)
				walk(message)
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// The fixture is what decodable returns in the first release, 968f663. Never rewrite it:
// a name that fails this test belongs in addedInV2.
func TestAddedInV2IsAllThatVersion1CannotDecode(t *testing.T) {
	released, err := os.ReadFile("testdata/version1.txt")
	require.NoError(t, err)
	require.Equal(t, strings.Fields(string(released)), decodable(t, addedInV2))

	all := decodable(t, nil)
	for _, name := range addedInV2 {
		require.Contains(t, all, string(name))
	}
}
