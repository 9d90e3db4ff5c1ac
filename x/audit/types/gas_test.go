package types_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// These prices are consensus: a change to one needs a new version of the chain.
func TestPriceOfTheDefaultAggregate(t *testing.T) {
	const draws = 460 + 23*11
	for suite, want := range map[types.Suite]uint64{
		types.SuiteBLS12381:         20_000 + draws*4_220,
		types.SuiteTypeA:            60_000 + draws*8_520,
		types.SuiteBLS12381Succinct: 1_000 + draws*85,
	} {
		terms := types.DefaultTerms(types.DefaultParams())
		terms.Suite = suite
		require.Equal(t, want, types.GasOf(terms, types.File{Chunks: 8192, Sectors: 4096}).Prepare(terms.Rounds), suite)
	}
}

// A million draws take about half a second, however few chunks they fall on.
func TestAMillionSuccinctDrawsAreTooDearForOneProof(t *testing.T) {
	terms := types.Terms{Suite: types.SuiteBLS12381Succinct, Mode: types.ModePrivate, Rounds: 256, Samples: 4096, Carry: 255 * 4096}
	gas := types.GasOf(terms, types.File{Chunks: 4096, Sectors: 4})
	require.Greater(t, gas.Dearest(), types.ProofGasLimit(types.DefaultBlockGas))
}
