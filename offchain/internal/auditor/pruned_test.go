package auditor

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestEntriesOfPrunedPeriodsAreStillChecked(t *testing.T) {
	w := newWorld(t)
	s := w.serve(nil)
	id := s.propose(longWindow, twoPeriods)
	stop := w.start()
	w.waitStatus(id, types.StatusCompleted)
	stop()
	checker, export := must(NewChecker(t.Context(), w.chain, id)), w.export(id)
	// last checks entries in turn, and returns the result for the last.
	last := func(entries ...Entry) (err error) {
		var signed signedSeeds
		for _, entry := range entries {
			err = checker.checkPruned(entry, &signed)
		}
		return err
	}
	e := entriesOf(t, export)
	for i := range e {
		require.ErrorIs(t, last(e[:i+1]...), errPruned)
	}

	wrong := Entry{Query: e[5].Query, Proof: s.sign(e[5].Query.Round, e[2].Proof.Proof)}
	require.ErrorIs(t, last(append(slices.Clone(e[:5]), wrong)...), ErrInvalidProof)
	require.ErrorIs(t, last(e[0], e[1], e[4], wrong), errPruned, "without the earlier seeds it cannot be judged")
	e[2].Proof.Proof[5] ^= 1
	require.ErrorContains(t, last(e[2]), "the server did not sign")

	require.True(t, checker.pruned(types.Round{Period: 2, Number: testRounds}, chain.ErrNotFound))
	require.False(t, checker.pruned(types.Round{Period: 3, Number: 1}, chain.ErrNotFound))
	require.False(t, checker.pruned(types.Round{Period: 1, Number: testRounds + 1}, chain.ErrNotFound))
	require.False(t, checker.pruned(types.Round{Period: 1, Number: 1}, chain.ErrUnavailable))
}
