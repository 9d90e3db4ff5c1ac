package keys

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

func TestVersion1StewardHasOnlyTheUpkeepSecret(t *testing.T) {
	owner, err := layout.ParsePhrase("cumulus" + strings.Repeat(" abandon", 23) + " art")
	require.NoError(t, err)
	home := t.TempDir()
	_, found, err := ReadSteward(home)
	require.NoError(t, err)
	require.False(t, found)

	require.NoError(t, Of(owner).WriteSteward(home))
	require.NoError(t, Of(owner).WriteSteward(home))
	require.ErrorContains(t, Of(layout.GenerateSecret()).WriteSteward(home), "another vault's steward")
	written, err := os.ReadFile(stewardPath(home))
	require.NoError(t, err)
	fixture, err := os.ReadFile("testdata/steward.json")
	require.NoError(t, err)
	require.JSONEq(t, string(fixture), string(written))

	steward, found, err := ReadSteward(home)
	require.NoError(t, err)
	require.True(t, found)
	require.True(t, steward == Keys{Upkeep: Of(owner).Upkeep})
	require.True(t, steward.Upkeep != owner)
}
