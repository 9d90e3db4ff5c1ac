package app

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/reflect/protoreflect"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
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

// Each fixture is what decodable returns in the release of its version: 968f663 and 3bc978a.
// Never rewrite one: a name that fails this test belongs in addedIn.
func TestAddedInIsAllThatAReleaseCannotDecode(t *testing.T) {
	for version := audit.Version1; version < latestVersion; version++ {
		released, err := os.ReadFile(fmt.Sprintf("testdata/version%d.txt", version))
		require.NoError(t, err)
		later := slices.DeleteFunc(slices.Collect(maps.Keys(addedIn)), func(name protoreflect.FullName) bool { return addedIn[name] <= version })
		require.Equal(t, strings.Fields(string(released)), decodable(t, later), "version %d", version)
	}

	all := decodable(t, nil)
	for name := range addedIn {
		require.Contains(t, all, string(name))
	}
}
