package vault_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// dependencies returns the import paths of some packages and of all that they import, directly or not.
func dependencies(t *testing.T, patterns ...string) string {
	out, err := exec.CommandContext(t.Context(), "go", append([]string{"list", "-deps"}, patterns...)...).Output()
	require.NoError(t, err)
	return string(out)
}

func requireNoneContains(t *testing.T, dependencies string, forbidden ...string) {
	require.Contains(t, dependencies, "/vault/shares/manifest")
	for path := range strings.Lines(dependencies) {
		for _, part := range forbidden {
			require.NotContains(t, path, part)
		}
	}
}

func TestWhatAStewardRunsCannotReadContent(t *testing.T) {
	requireNoneContains(t, dependencies(t, "./shares/...", "./homestate", "./keys"), "/vault/content/")
}

func TestTheSharesFormatsKnowNeitherTheChainNorPlacement(t *testing.T) {
	requireNoneContains(t, dependencies(t, "./shares/manifest", "./shares/erasure"), "/x/audit", "/internal/chain", "/shares/placement")
}
