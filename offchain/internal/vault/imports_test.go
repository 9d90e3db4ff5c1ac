package vault_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	internal = "github.com/cumulusnet/cumulus/offchain/internal/"
	vault    = internal + "vault/"
)

// requireNoImport fails if some packages import any package with one of some prefixes, even through others.
func requireNoImport(t *testing.T, patterns []string, forbidden ...string) {
	t.Helper()
	output, err := exec.Command("go", append([]string{"list", "-f", "{{.ImportPath}} {{join .Deps \" \"}}"}, patterns...)...).Output()
	require.NoError(t, err)
	packages := strings.Split(strings.TrimSpace(string(output)), "\n")
	require.GreaterOrEqual(t, len(packages), len(patterns))
	for _, line := range packages {
		name, imports, _ := strings.Cut(line, " ")
		for _, prefix := range forbidden {
			require.NotContains(t, " "+imports, " "+prefix, "the imports of %s", name)
		}
	}
}

func TestAStewardRunsNothingThatNeedsTheContentKey(t *testing.T) {
	requireNoImport(t, []string{"./shares/...", "./homestate", "./keys"}, vault+"content", vault+"wiring")
}

func TestFormatsKnowNeitherTheChainNorPlacement(t *testing.T) {
	requireNoImport(t, []string{"./content/volume", "./shares/manifest", "./shares/erasure"}, "github.com/cumulusnet/cumulus/x/audit", internal+"chain", vault+"shares/placement", vault+"shares/network")
}

func TestTheSecondReaderSharesNoCodeWithTheFirst(t *testing.T) {
	requireNoImport(t, []string{"./content/volume/bythebook"}, "github.com/cumulusnet/cumulus", "google.golang.org/protobuf")
}
