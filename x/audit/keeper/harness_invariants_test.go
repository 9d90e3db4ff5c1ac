package keeper_test

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cosmos/cosmos-sdk/store/v2/rootmulti"
	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The prefixes of the indexes. The checks below spell out their keys byte by
// byte, which also pins the layout of the store.
const (
	prefixPublicKeys   = 6
	prefixReceipts     = 9
	prefixListings     = 10
	prefixDeadlines    = 11
	prefixPeriodStarts = 12
	prefixStandIns     = 13
	prefixVersion      = 14
	prefixProofGas     = 15
	prefixPruneFrom    = 16
)

func (c *chain) checkInvariants() {
	c.t.Helper()
	state := c.export()
	// This covers each deal's escrow, the locked sums, the period records and missing beacons.
	require.NoError(c.t, state.Validate())
	c.checkMoney(state)
	c.checkIndexes(state)
	c.checkBeacons(state)
}

func (c *chain) checkMoney(state types.GenesisState) {
	c.t.Helper()
	deposits, escrow := math.ZeroInt(), math.ZeroInt()
	for _, provider := range state.Providers {
		deposits = deposits.Add(provider.Deposit)
	}
	for _, entry := range state.Deals {
		deal := entry.Deal
		escrow = escrow.Add(deal.Escrow)
		income := deal.Terms.TotalFees()
		for _, ruling := range deal.Rulings {
			income = income.Add(ruling.Forfeit)
		}
		require.Equal(c.t, income.String(), deal.Paid.Total().Add(deal.Escrow).String(), "fees and forfeits of deal %d", deal.ID)
	}
	totals, err := types.NewQueryClient(c).Totals(c.ctx(), &types.QueryTotalsRequest{})
	require.NoError(c.t, err)
	requireSame(c.t, &types.QueryTotalsResponse{Deposits: deposits, Escrow: escrow, Deals: uint64(len(state.Deals)), Height: c.height}, totals)
	require.Equal(c.t, deposits.Add(escrow).String(), c.balance(moduleAccount).String(), "the module's balance")
}

func (c *chain) checkIndexes(state types.GenesisState) {
	c.t.Helper()
	var want []string
	for _, entry := range state.Deals {
		deal := entry.Deal
		want = append(want, indexKeys(deal)...)
		if state.Version >= types.Version2 && !deal.Status.Ended() {
			gas := binary.BigEndian.AppendUint64([]byte{prefixProofGas}, types.GasOf(deal.Terms, deal.File).Dearest())
			want = append(want, string(binary.BigEndian.AppendUint64(gas, deal.ID)))
		}
	}
	if state.Version >= types.Version2 {
		want = append(want, string([]byte{prefixVersion}))
	}
	slices.Sort(want)

	store := c.ctx().KVStore(c.storeKey())
	var got []string
	for _, bounds := range [][2][]byte{{{prefixPublicKeys}, {prefixPublicKeys + 1}}, {{prefixReceipts}, {prefixPruneFrom}}, {{prefixPruneFrom + 1}, nil}} {
		keys := store.Iterator(bounds[0], bounds[1])
		for ; keys.Valid(); keys.Next() {
			got = append(got, string(keys.Key()))
		}
		require.NoError(c.t, keys.Close())
	}
	require.Equal(c.t, slices.Compact(want), got, "the indexes")
}

func (c *chain) storeKey() *storetypes.KVStoreKey {
	return c.app.CommitMultiStore().(*rootmulti.Store).StoreKeysByName()[types.StoreKey].(*storetypes.KVStoreKey)
}

func indexKeys(deal types.Deal) []string {
	id := binary.BigEndian.AppendUint64(nil, deal.ID)
	keys := []string{fmt.Sprintf("%c%s", prefixPublicKeys, id), fmt.Sprintf("%c%s", prefixReceipts, deal.ReceiptHash)}
	timed := func(prefix byte, height int64) {
		keys = append(keys, fmt.Sprintf("%c%s%s", prefix, binary.BigEndian.AppendUint64(nil, uint64(height)^1<<63), id))
	}

	views := []int32{0, int32(deal.Status)}
	var deadlines []int64
	for _, challenge := range deal.OpenChallenges() {
		views, deadlines = append(views, -1), append(deadlines, challenge.Deadline)
	}
	for _, party := range []string{"", deal.Owner, deal.Server, deal.Auditor} {
		for _, view := range views {
			keys = append(keys, fmt.Sprintf("%c%s\x00%s%s", prefixListings, party, binary.BigEndian.AppendUint32(nil, uint32(view)^1<<31), id))
		}
	}

	_, lastChallenged := deal.ChallengeOn(deal.Terms.Rounds)
	switch {
	case deal.Status == types.StatusProposed:
		deadlines = append(deadlines, deal.Expiry)
	case deal.Status != types.StatusActive || deal.Closed() || lastChallenged:
	case deal.AuditorDismissed:
		timed(prefixStandIns, deal.LastRoundHeight())
	default:
		deadlines = append(deadlines, deal.CloseDeadline())
	}
	if len(deadlines) > 0 {
		timed(prefixDeadlines, slices.Min(deadlines))
	}
	if deal.Status == types.StatusActive {
		timed(prefixPeriodStarts, deal.PeriodStart)
	}
	return keys
}

// checkBeacons allows only as many stale beacons as pruning may lag by. It
// deletes 32 in a block, so once a period ends its beacons go at that pace.
func (c *chain) checkBeacons(state types.GenesisState) {
	c.t.Helper()
	kept := c.height
	for _, entry := range state.Deals {
		if entry.Deal.Status == types.StatusActive {
			kept = min(kept, entry.Deal.PeriodStart)
		}
	}
	for _, period := range state.Periods {
		kept = min(kept, period.StartHeight+32*(c.height-period.EndHeight+1))
	}
	require.GreaterOrEqual(c.t, state.Beacons[0].Height, kept, "a stale beacon")
	require.Equal(c.t, c.height, state.Beacons[len(state.Beacons)-1].Height)
	for _, beacon := range state.Beacons {
		require.Equal(c.t, beaconAt(beacon.Height), beacon.Value)
	}
}
