package keeper_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// floodChain has many one-period deals of one server, whose last rounds all fall
// due in the next block.
func floodChain(t *testing.T, count int, window uint32) *chain {
	t.Helper()
	c := bulkChain(t, newGenesis(withDeals(count, nil, func(o *types.Offer) {
		o.Terms.Periods, o.Terms.Interval, o.Terms.Window, o.Terms.Samples, o.Terms.Carry = 1, 1, window, 1, 0
	})))
	deal{c, 1}.due(rounds)
	return c
}

// defend plays the honest server until all its deals have ended. In each block
// it answers the oldest challenges whose gas limits fit in room. It returns
// the most blocks that a challenge waited.
func (c *chain) defend(room uint64) (longest int64) {
	c.t.Helper()
	type demand struct {
		deal types.Deal
		types.Challenge
	}
	for {
		var demands []demand
		running := false
		for _, entry := range c.export().Deals {
			running = running || !entry.Deal.Status.Ended()
			for _, challenge := range entry.Deal.OpenChallenges() {
				demands = append(demands, demand{entry.Deal, challenge})
			}
		}
		if !running {
			return longest
		}
		slices.SortStableFunc(demands, func(a, b demand) int { return cmp.Compare(a.Height, b.Height) })

		var txs [][]byte
		left := room
		for _, next := range demands {
			gas := types.GasOf(next.deal.Terms, next.deal.File)
			limit := gas.Answer()
			if next.Challenger == types.PartyChain {
				limit = gas.Dearest()
			}
			if limit > left {
				break
			}
			left, longest = left-limit, max(longest, c.height+1-next.Height)
			proof := fileOf(next.deal.Terms.Suite, next.deal.File).prove(ask(c.id, next.deal, next.Round))
			txs = append(txs, c.sign(envelope{gas: limit, mode: plain.mode},
				&types.MsgRespond{Server: server.address, DealID: next.deal.ID, Period: 1, Round: next.Round, Proof: proof}))
		}
		for _, r := range c.block(txs...) {
			r.ok()
		}
	}
}

func (c *chain) requireServerUnharmed(deals int) {
	c.t.Helper()
	record := c.provider(server)
	require.Zero(c.t, record.Faults)
	require.EqualValues(c.t, deposited, record.Deposit.Int64())
	require.EqualValues(c.t, deals, record.PeriodsPassed)
}

// For half a window, the longest that the server may be kept out, owner and
// auditor fill every block with challenges, in their cheapest form.
func TestAttackFloodOfChallenges(t *testing.T) {
	t.Parallel()
	const deals, window = 80, 4
	c := floodChain(t, deals, window)
	var pending [][]sdk.Msg
	for id := uint64(1); id <= deals; id++ {
		d := deal{c, id}
		pending = append(pending,
			[]sdk.Msg{d.challenge(owner, 1), d.challenge(owner, 2), d.challenge(owner, rounds)},
			[]sdk.Msg{d.challenge(auditor, 3), d.challenge(auditor, 4)})
	}
	for range window / 2 {
		results := c.block(each(pending, func(msgs []sdk.Msg) []byte { return c.sign(plain, msgs...) })...)
		full := slices.IndexFunc(results, func(r result) bool { return !r.IsOK() })
		require.Positive(t, full)
		require.ErrorIs(t, results[full].err(), sdkerrors.ErrOutOfGas, "the block must be full")
		pending = pending[full:]
	}
	require.LessOrEqual(t, c.defend(app.MaxBlockGas), int64(window/2))
	c.requireServerUnharmed(deals)
}

// Silence costs the auditors no gas, and asks for more answers than a window holds.
func TestAttackFloodByMassSilence(t *testing.T) {
	t.Parallel()
	const deals, window = 450, 2
	c := floodChain(t, deals, window)
	first := deal{c, 1}.state()
	require.Greater(t, deals*types.GasOf(first.Terms, first.File).Dearest(), uint64(window*app.MaxBlockGas))

	require.EqualValues(t, 1, c.defend(app.MaxBlockGas/4), "a quarter of each block is enough to answer at once")
	c.requireServerUnharmed(deals)
	require.EqualValues(t, deals, c.provider(auditor).Faults)
}
