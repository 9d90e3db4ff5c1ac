package admit

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Each response asks for at least the gas of an answer, and in the succinct
// suite for that of its query too.
func TestResponseGasCoversEveryQueryThatIsDerivedAgain(t *testing.T) {
	for suite, queries := range map[types.Suite]uint64{types.SuiteBLS12381: 0, types.SuiteBLS12381Succinct: 2 * types.ChallengeQuota} {
		terms := types.Terms{Suite: suite, Mode: types.ModePrivate, Rounds: 24, Samples: 4096}
		file := types.File{Chunks: 8192, Sectors: 4096}
		gas := types.GasOf(terms, file)
		used := 2*types.ChallengeQuota*gas.Answer() + queries*gas.Prepare(1) + gas.Dearest()
		require.Equal(t, used*5/4, ResponseGas(terms, file), suite)
	}
}
