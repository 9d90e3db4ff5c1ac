package keeper_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const year = 365 * 24 * time.Hour

func TestRecordsOfMembersThatLeftGoOverSeveralBlocks(t *testing.T) {
	t.Parallel()
	const members, perBlock = 1024, 500
	d := setOf(t, members, 1)
	d.must(d.drop(numbered(1, members)...))
	d.settle()
	d.settle()
	records := func() int {
		keys, _ := d.stored(storeKey(prefixMembers))
		return len(keys)
	}
	// The hook finishes the page that it is on.
	require.InDelta(t, members-perBlock, records(), pageMembers)

	// No query, message or export sees those that are still stored.
	d.requireMembers()
	require.Nil(t, d.member(fileID(members-1)))
	require.Len(t, d.roster().Sampled, 1)
	require.Len(t, d.export().Members, 1)
	d.checkInvariants()
	d.refuse(types.ErrNotMember, d.demand(members-1, 0))
	require.InDelta(t, members-2*perBlock, records(), 2*pageMembers)
	d.block()
	require.Equal(t, 1, records())
}

func TestMembersOfAnEndedSetStayAtLeastAYear(t *testing.T) {
	type history struct {
		blocks uint64
		// pruned is how many blocks after the end the members go, if a year is over at the tenth. 0 is never.
		pruned int64
	}
	cases(t, map[string]history{"short history": {1, 10}, "history longer than a year": {20, 20}, "all history": {0, 0}}, func(t *testing.T, h history) {
		d := newChain(t, keeping(h.blocks)).start(asSet)
		d.must(d.add("a", "b"))
		d.due(1)
		d.must(d.complain(d.round(1)))
		ended := d.height
		d.chain = d.resume(chainID)
		for d.skipped = year - 10*time.Second; d.height < ended+25; d.block() {
			if h.pruned == 0 || d.height < ended+h.pruned {
				d.requireMembers("a", "b")
			} else {
				d.requireMembers()
			}
		}
	})
}

func TestMembersOfARunningSetAreNeverPruned(t *testing.T) {
	t.Parallel()
	d := newChain(t, keeping(1)).start(asSet)
	d.must(d.add("a"))
	d.skipped = 2 * year
	d.settle()
	d.requireSettles(serverFee+memberFee+entryFee, "a")
}
