package keeper_test

import (
	"context"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/stretchr/testify/require"

	corestore "cosmossdk.io/core/store"
	"cosmossdk.io/math"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func unopened(d *types.Deal, expiry int64) {
	d.Status, d.Expiry, d.Period, d.PeriodStart, d.OpenedHeight, d.AuditorKey = types.StatusProposed, expiry, 0, 0, 0, nil
}

func expired(d *types.Deal) {
	unopened(d, 1)
	d.Status, d.EndedHeight, d.Paid.Owner, d.Escrow = types.StatusExpired, 1, d.Escrow, math.ZeroInt()
}

// steps counts the steps of deals among events.
func steps(events []abci.Event) (count int) {
	for _, event := range events {
		if event.Type == types.EventTypeDeal {
			count++
		}
	}
	return count
}

func TestTenThousandDeadlinesAtOneHeight(t *testing.T) {
	t.Parallel()
	const deals, window = 10_000, 150
	const last, deadline = 2, 2 + window
	// In each twenty deals one auditor is silent and one server, and the rest are never opened.
	g := newGenesis(withDeals(deals, func(i int, d *types.Deal) {
		switch i % 20 {
		case 18:
		case 19:
			d.Challenges = []types.Challenge{{Round: 1, Challenger: types.PartyOwner, Height: last, Deadline: deadline}}
		default:
			unopened(d, deadline)
		}
	}, func(o *types.Offer) { o.Terms.Rounds, o.Terms.Interval, o.Terms.Window = 1, 1, window }))
	c := bulkChain(t, g)
	c.through(deadline)

	// The hook is far from these three, and yet they are treated as if it had ruled.
	late, silent, missed := deal{c, deals - 2}, deal{c, deals - 1}, deal{c, deals}
	late.requireStatus(types.StatusProposed)
	missed.requireStatus(types.StatusActive)
	silent.requireFaults()
	c.refuse(types.ErrWrongStatus, late.open())
	c.refuse(types.ErrWrongStatus, missed.respond(1))
	c.refuse(types.ErrWrongStatus, missed.close())
	c.refuse(types.ErrDismissed, silent.close())
	c.refuse(types.ErrDismissed, silent.challenge(auditor, 1))
	c.refuse(types.ErrTooLate, silent.challenge(owner, 1))
	answered := deal{c, deals - 21}
	require.Nil(t, c.must(answered.respond(1)).penalty(), "the auditor's penalty is not this message's")
	answered.requireFaults(types.FaultNoClose)

	for steps(c.hookEvents) > 0 {
		require.LessOrEqual(t, steps(c.hookEvents), 100+10, "100 deadlines, and the chain's challenges that follow from them")
		c.block()
	}
	require.LessOrEqual(t, c.height, int64(deadline+deals/100+1))

	want := map[int]types.Payout{18: payout(periods*auditorFee+26, 25, 0), 19: payout(fees+376, 0, 375)}
	for i, entry := range c.export().Deals {
		d := entry.Deal
		paid, ruled := want[i%20]
		switch {
		case !ruled:
			paid = payout(fees, 0, 0)
			require.Equal(t, types.StatusExpired, d.Status)
		case i%20 == 19:
			require.Equal(t, types.FaultNoResponse, d.Rulings[0].Fault)
		case d.ID == answered.id:
			continue
		default:
			require.Equal(t, types.FaultNoClose, d.Rulings[0].Fault)
			require.Equal(t, d.Rulings[0].Height+window, d.OpenChallenges()[0].Deadline, "a whole window, however late")
		}
		require.Equal(t, sure(paid.Marshal()), sure(d.Paid.Marshal()), "deal %d", d.ID)
	}
}

// Each of these challenges takes a block's whole ration.
func TestRationHoldsUpNoOtherDeadline(t *testing.T) {
	t.Parallel()
	const dear, deadline = 5, 1 + rounds*interval + window
	c := startChain(t, newGenesis(withDeals(dear+1, func(i int, d *types.Deal) {
		d.File.Chunks, d.Terms.Samples = 1<<20, 4096
		if i == dear {
			unopened(d, deadline+1)
		}
	})))
	for opened := 1; opened <= dear; opened++ {
		c.through(deadline + int64(opened) - 1)
		require.EqualValues(t, dear, c.provider(auditor).Faults)
		require.Len(t, sure(c.query.Deals(t.Context(), &types.QueryDealsRequest{Challenged: true})).Deals, opened)
	}
	require.EqualValues(t, deadline+1, deal{c, dear + 1}.state().EndedHeight)
}

func TestLongPeriodsEndFewerToABlock(t *testing.T) {
	t.Parallel()
	const deals, last = 30, 1 + 256
	c := startChain(t, newGenesis(withDeals(deals, nil, func(o *types.Offer) { o.Terms.Rounds, o.Terms.Interval, o.Terms.Window = 256, 1, 2 })))
	c.at(last)
	c.must(forDeals(c, deals, func(d deal) sdk.Msg { return d.challenge(owner, 1) })...)
	c.through(last + 2)
	require.Less(t, steps(c.hookEvents), deals, "each records 256 seeds")
	c.through(last + 4)
	require.EqualValues(t, deals, c.provider(server).Faults)
}

// meteredStore charges every access to its own meter.
type meteredStore struct {
	corestore.KVStoreService
	meter storetypes.GasMeter
}

func (s meteredStore) OpenKVStore(ctx context.Context) corestore.KVStore {
	return s.KVStoreService.OpenKVStore(sdk.UnwrapSDKContext(ctx).WithGasMeter(s.meter))
}

// BenchmarkHooks has the time that this takes, for far more deals.
func TestHooksDoTheSameWorkForAnyNumberOfDeals(t *testing.T) {
	t.Parallel()
	work := func(deals int) uint64 {
		c := bulkChain(t, newGenesis(withDeals(deals, func(i int, d *types.Deal) {
			if i%2 == 1 {
				expired(d)
			}
		})))
		return c.hookGas()
	}
	few := work(2)
	require.Positive(t, few)
	require.Equal(t, few, work(500))
}
