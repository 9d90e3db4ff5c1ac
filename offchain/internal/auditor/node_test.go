package auditor

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// behind gives the daemon a node with a fault.
func (w *world) behind(fault testproxy.Fault) *testproxy.Proxy {
	node := testproxy.New(w.t, realNode.URL)
	node.Set(fault)
	w.config.Chain.Nodes = []string{node.URL}
	return node
}

func TestNoSettingOfItsNodeCostsADeal(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]testproxy.Fault{
		"results discarded":    testproxy.DiscardingResults,
		"blocks pruned":        testproxy.Without("block", "height 7 is not available, lowest height is 900"),
		"no gRPC":              testproxy.WithoutGRPC,
		"gas below validators": testproxy.BelowValidators("0.002ucml"),
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.behind(fault)
			id := w.serve(nil).propose(longWindow, twoPeriods)
			w.start()
			w.waitStatus(id, types.StatusCompleted)
			require.Empty(t, w.challenged(id))
		})
	}
}

func TestNoDealIsOpenedWhileTransactionsDoNotLand(t *testing.T) {
	w := newWorld(t)
	w.config.Chain.MaxGasPrice = "0.002ucml"
	node, s := w.behind(testproxy.BelowValidators("1ucml")), w.serve(nil)
	first := s.propose(longWindow)
	w.start()
	w.waitLog("transactions do not land; taking no new deal")
	second := s.propose(longWindow)
	w.waitLog("rule=transactions")

	node.Set(nil)
	w.waitStatus(first, types.StatusCompleted)
	w.waitStatus(second, types.StatusCompleted)
	w.waitLog("transactions land again")
}

func TestOperatorIsWarnedOfAStalePriceAndOfRunningDeals(t *testing.T) {
	w := newWorld(t)
	w.config.Price.PerRound--
	var asked atomic.Bool
	w.serve(func(ctx context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if honest.Round.Number == testRounds {
			asked.Store(true)
		}
		return stall(ctx, s, honest)
	}).propose(longWindow)
	stop := w.start()
	w.waitLog("price.per_round is 99 here and 100 on chain")
	eventually(t, "the last round", asked.Load)
	stop()
	require.Regexp(t, `stopping with deals running.* deals=1 deadline=\d+ blocks_left=\d+`, w.logged())
}
