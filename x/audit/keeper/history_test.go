package keeper_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	sdkmath "cosmossdk.io/math"

	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func keeping(blocks uint64) func(*genesis) {
	return func(g *genesis) { g.audit.Params.HistoryBlocks = blocks }
}

// recorded returns the numbers of the periods whose records are kept.
func (d deal) recorded() (numbers []uint32) {
	for _, period := range sure(d.query.Periods(d.t.Context(), &types.QueryPeriodsRequest{DealId: d.id})).Periods {
		numbers = append(numbers, period.Number)
	}
	return numbers
}

func TestHistoryIsKeptUntilGovernanceSaysOtherwise(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	d := c.start(func(o *types.Offer) { o.Terms.Periods, o.Terms.Window = 3, 60 })
	d.settle()
	first := c.height
	d.settle()
	keep := func(blocks uint64) {
		params := c.params()
		params.HistoryBlocks = blocks
		c.govern(&types.MsgUpdateParams{Authority: governance.String(), Params: params})
	}
	keep(math.MaxUint64)
	keep(30)
	c.through(first + 29)
	require.Equal(t, []uint32{1, 2}, d.recorded())
	c.block()
	require.Equal(t, []uint32{2}, d.recorded())
	_, err := c.query.Round(t.Context(), &types.QueryRoundRequest{DealId: d.id, Period: 1})
	require.ErrorIs(t, err, sdkerrors.ErrKeyNotFound)
	require.ErrorContains(t, err, "pruned")

	d.chain = c.resume(chainID)
	d.settle()
	d.through(d.height + 30)
	require.Empty(t, d.recorded())
	d.requireStatus(types.StatusCompleted)
	d.requireGains(gains{owner: -3 * periodFees, server: 3 * serverFee, auditor: 3 * auditorFee})
}

// Neither many old records nor many young ones before them make a block's work grow, or stop the sweep.
func TestPruningIsBounded(t *testing.T) {
	t.Parallel()
	const young, old, perBlock, kept = 600, 1200, 500, 1000
	g := newGenesis(keeping(kept), withDeals(young+1, func(i int, d *types.Deal) {
		if i == young {
			d.Terms.Periods = old
		}
		d.Status, d.Period, d.PeriodsSettled, d.Escrow = types.StatusCompleted, d.Terms.Periods, d.Terms.Periods, sdkmath.ZeroInt()
		d.Paid.Server = d.Terms.TotalFees()
	}, func(o *types.Offer) { o.Terms.Periods, o.Terms.Rounds = 1, 1 }))
	for i, entry := range g.audit.Deals {
		for number := range entry.Deal.Period {
			record := types.Period{DealID: entry.Deal.ID, Number: number + 1, Settled: true, Payout: types.ZeroPayout(), Seeds: [][]byte{digest()}}
			if i == young {
				record.EndHeight = -kept
			}
			g.audit.Periods = append(g.audit.Periods, record)
		}
	}
	c := bulkChain(t, g)
	for _, left := range []int{old, old + young - 2*perBlock, old + young - 3*perBlock, 0, 0} {
		require.Len(t, c.export().Periods, young+left)
		c.block()
	}
}
