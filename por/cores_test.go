package por_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/por/internal/portest"
	"github.com/cumulusnet/cumulus/por/succinct"
)

// Validators with different numbers of cores must reach the same result.
func TestResultsIgnoreCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, suite := range []por.Suite{bls12381.Suite(), succinct.Suite()} {
		var results [][]byte
		for _, cores := range []int{1, 2, 7, 64} {
			runtime.GOMAXPROCS(cores)
			f := portest.NewFile(t, suite, "cores", 70, 130)
			round := f.Round(1, 130)
			proof := f.Prove(t, por.Plain, round)
			require.NoError(t, f.Verify(por.Plain, round, proof))
			refusal := f.Verify(por.Plain, f.Round(2, 130), proof)
			require.ErrorIs(t, refusal, por.ErrInvalid)
			results = append(results, slices.Concat(f.Secret.ProvingKey(), round.Challenge, proof, []byte(refusal.Error())))
			require.Equal(t, results[0], results[len(results)-1], "%s, %d cores", suite.Name(), cores)
		}
	}
}
