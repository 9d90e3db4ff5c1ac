package judge

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// challenged is a deal that opened at height 1, with a challenge on round 1
// that is due by height 8. Its last round is at 3 and its close is due by 7.
func challenged(t *testing.T) types.Deal {
	t.Helper()
	outcome, err := Rule(smallDeal(4), Move{Kind: Open, Sender: auditor}, true, 1)
	require.NoError(t, err)
	outcome, err = Rule(outcome.Deal, Move{Challenge, owner, 1, 1}, true, 4)
	require.NoError(t, err)
	return outcome.Deal
}

func TestStepLeavesItsInputAlone(t *testing.T) {
	deal := challenged(t)
	deal.Challenges[0].Prepared = []byte{1}
	before := deal.String()
	for _, holds := range []bool{true, false} {
		_, err := Rule(deal, Move{Respond, server, 1, 1}, holds, 5)
		require.NoError(t, err)
	}
	require.Equal(t, types.StatusFailed, StandIn(deal, 100).Deal.Status)
	require.Equal(t, before, deal.String())
}

func TestStepLeavesItsSetAlone(t *testing.T) {
	deal := smallSet(3, 2)
	for i, a := range []attempt{
		{Move: Move{Kind: Open, Sender: auditor}}, {Move: Move{Kind: add, Sender: owner}, file: 1}, {Move: Move{Kind: drop, Sender: owner}, file: 1},
		{Move: Move{Kind: demand, Sender: owner}}, {Move: Move{Kind: demand, Sender: owner}, file: 1}, {Move: Move{Kind: handOver, Sender: server}},
		{Move: Move{Close, auditor, 1, 1}, genuine: true}, {Move: Move{Kind: handOver, Sender: server}, file: 1},
	} {
		before := deal.String()
		outcome, err := ours.rule(deal, a, int64(min(i+1, 4)))
		require.NoError(t, err, a)
		require.Equal(t, before, deal.String(), a)
		deal = outcome.Deal
	}
	require.EqualValues(t, 2, deal.Period)
}

func TestPenaltyIsTheMovesOwn(t *testing.T) {
	outcome, err := Rule(challenged(t), Move{Respond, server, 1, 1}, true, 8)
	require.NoError(t, err)
	require.Equal(t, "DEAL_STATUS_ACTIVE FAULT_NO_CLOSE", ending(outcome.Deal))
	require.Nil(t, outcome.Penalty)

	outcome, err = Rule(challenged(t), Move{Respond, server, 1, 1}, false, 8)
	require.NoError(t, err)
	require.Equal(t, "DEAL_STATUS_FAILED FAULT_NO_CLOSE FAULT_INVALID_RESPONSE", ending(outcome.Deal))
	require.Equal(t, types.FaultInvalidResponse, outcome.Penalty.Fault)
}
