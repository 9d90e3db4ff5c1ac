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
	prefixMembers      = 17
	prefixMemberPages  = 18
	prefixNumbers      = 19
	prefixLeftovers    = 20
	prefixEndedSets    = 21
	prefixAnswerBytes  = 22
	prefixSetBalances  = 23
)

// pageMembers is how many consecutive numbers of members share a page.
const pageMembers = 4

func (c *chain) checkInvariants() {
	c.t.Helper()
	state := c.export()
	// This covers each deal's escrow, the locked sums, the period records, missing beacons,
	// and that the sums of each set are those of its members.
	require.NoError(c.t, state.Validate())
	c.checkMoney(state)
	c.checkIndexes(state)
	c.checkMembers(state)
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
		if deal.IsSet() { // The state does not say what members that have left brought in. The random test counts that.
			require.True(c.t, deal.Paid.Total().Add(deal.Escrow).GTE(income), "fees and forfeits of set %d", deal.ID)
		} else {
			require.Equal(c.t, income.String(), deal.Paid.Total().Add(deal.Escrow).String(), "fees and forfeits of deal %d", deal.ID)
		}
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
			gas := types.GasOf(deal.Terms, deal.File)
			want = append(want, storeKey(prefixProofGas, max(gas.Dearest(), gas.HandOversPerBlock()*gas.HandOver()), deal.ID))
			if deal.IsSet() {
				want = append(want, storeKey(prefixAnswerBytes, gas.HandOversPerBlock()*gas.HandOverBytes(), deal.ID))
			}
		}
	}
	if state.Version >= types.Version2 {
		want = append(want, string([]byte{prefixVersion}))
	}
	slices.Sort(want)

	store := c.ctx().KVStore(c.storeKey())
	var got []string
	for _, bounds := range [][2][]byte{{{prefixPublicKeys}, {prefixPublicKeys + 1}}, {{prefixReceipts}, {prefixPruneFrom}}, {{prefixEndedSets}, nil}} {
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

// storeKey is a prefix and numbers of 8 bytes.
func storeKey(prefix byte, numbers ...uint64) string {
	key := []byte{prefix}
	for _, number := range numbers {
		key = binary.BigEndian.AppendUint64(key, number)
	}
	return string(key)
}

// stored returns all that the store holds under a prefix.
func (c *chain) stored(prefix string) (keys []string, values map[string][]byte) {
	values = map[string][]byte{}
	entries := storetypes.KVStorePrefixIterator(c.ctx().KVStore(c.storeKey()), []byte(prefix))
	for ; entries.Valid(); entries.Next() {
		keys, values[string(entries.Key())] = append(keys, string(entries.Key())), entries.Value()
	}
	require.NoError(c.t, entries.Close())
	return keys, values
}

// checkMembers requires that the pages, the index of file ids and the count of
// leftovers hold exactly what the records of members imply.
func (c *chain) checkMembers(state types.GenesisState) {
	c.t.Helper()
	present := map[string]types.Member{}
	for _, member := range state.Members {
		present[storeKey(prefixMembers, member.DealID, member.Number)] = member
	}
	keys, records := c.stored(storeKey(prefixMembers))
	_, pages := c.stored(storeKey(prefixMemberPages))
	wantPages, wantNumbers, wantLeftovers := map[string][]byte{}, map[string][]byte{}, map[string][]byte{}
	stored, left := map[uint64]uint32{}, map[uint64]uint32{}
	for _, key := range keys {
		var record types.Member
		require.NoError(c.t, record.Unmarshal(records[key]))
		require.Equal(c.t, storeKey(prefixMembers, record.DealID, record.Number), key)
		page, deal := storeKey(prefixMemberPages, record.DealID, record.Number/pageMembers), state.Deals[record.DealID-1].Deal
		entry := binary.BigEndian.AppendUint16(append(wantPages[page], record.File.ID...), uint16(record.File.Chunks))
		member, isPresent := present[key]
		if !isPresent {
			member.LastPeriod = binary.BigEndian.Uint32(pages[page][len(entry):])
			require.True(c.t, deal.HasLeft(member.LastPeriod), "member %d of deal %d is not exported", record.Number, deal.ID)
			left[deal.ID]++
			wantLeftovers[storeKey(prefixLeftovers, deal.ID)] = binary.BigEndian.AppendUint32(nil, left[deal.ID])
		}
		wantPages[page] = binary.BigEndian.AppendUint32(entry, member.LastPeriod)
		wantNumbers[storeKey(prefixNumbers, deal.ID)+string(record.File.ID)] = binary.BigEndian.AppendUint64(nil, record.Number)
		stored[deal.ID]++
		require.LessOrEqual(c.t, stored[deal.ID], deal.Terms.Set.MaxMembers, "members and leftovers of deal %d", deal.ID)
	}
	_, numbers := c.stored(storeKey(prefixNumbers))
	_, leftovers := c.stored(storeKey(prefixLeftovers))
	require.Equal(c.t, wantPages, pages, "the pages of members")
	require.Equal(c.t, wantNumbers, numbers, "the index of file ids")
	require.Equal(c.t, wantLeftovers, leftovers, "the counts of leftovers")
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
	for _, demand := range deal.OpenDemands() {
		views, deadlines = append(views, -1), append(deadlines, demand.Deadline)
	}
	if deal.IsSet() {
		keys = append(keys, storeKey(prefixSetBalances, deal.ID))
	}
	if deal.IsSet() && (!deal.Status.Ended() || deal.Set.Current.Members > 1) {
		if views = append(views, -2); deal.Status.Ended() {
			timed(prefixEndedSets, deal.EndedHeight)
		}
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
