package admit

import (
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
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

// With cores to spare, the load is that of simulating the responses in turn.
func TestChallengeLoadCoversEveryQueryThatIsDerivedAgain(t *testing.T) {
	desk := &Desk{Options: Options{Config: settings.DefaultConfig()}, threads: 1 << 20}
	const responses = 2*types.ChallengeQuota + 1
	for suite, queries := range map[types.Suite]uint64{types.SuiteBLS12381: 0, types.SuiteBLS12381Succinct: responses - 1} {
		terms := types.Terms{Suite: suite, Mode: types.ModePrivate, Periods: 1, Rounds: 24, Interval: 1, Samples: 4096, Carry: 256, Window: 100}
		file := types.File{Chunks: 8192, Sectors: 4096}
		gas := types.GasOf(terms, file)
		simulated := responses*gas.Verify() + queries*gas.Prepare(1) + gas.Prepare(terms.Rounds)
		sending := responses*sendTime + time.Duration(simulated)*daemon.GasTime
		require.InEpsilon(t, sending.Seconds(), desk.ChallengeLoad(terms, file)*float64(terms.Window), 1e-9, suite)
	}
}

// The settings are those that docs/reference/server.md gives for one spinning disk and two cores.
func TestSpinningDiskCarriesTwentyTerabytesOfFullSets(t *testing.T) {
	desk := &Desk{Options: Options{Config: settings.DefaultConfig()}, threads: 2}
	desk.Config.Policy.ReadLatency, desk.Config.Policy.ReadRate = settings.Duration(320*time.Millisecond), 50e6
	terms := types.DefaultTerms(types.DefaultParams()).AsSet(math.ZeroInt())
	terms.Periods, terms.Interval, terms.Window = 365, 1800, 21_600 // A round an hour, with blocks of 2 seconds.
	own := types.File{Chunks: 1, Sectors: 4096}

	sets := 20e12/float64(types.File{Chunks: mostChunks(terms, own), Sectors: own.Sectors}.StoredBytes(terms.Suite)) + 1
	require.Less(t, sets*desk.ChallengeLoad(terms, own), desk.allowedLoad(market{blockTime: 2 * time.Second}))
	require.Less(t, sets*handOverLoadOf(terms, own).gas, float64(types.ProofGasLimit(types.DefaultBlockGas)))
}
