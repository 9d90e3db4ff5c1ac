package server

import (
	"os"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// If the server deleted the file first, the owner would add it and take the bond.
func TestMemberIsKeptWhileItsReceiptIsGood(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	used, unused := r.upload(s, "used"), r.upload(s, "unused")
	offer, wasted := r.sign(s, used), r.sign(s, unused)
	r.node.set(func(n *node) { n.height = offer.Expiry - 1 })
	r.after(100 * day)
	require.NoError(t, r.node.join(offer))
	r.node.set(func(n *node) { n.height = wasted.Expiry })
	r.after(100 * day)
	r.requireGone(unused)
	r.requireProvesNextPeriod(s)
}

func TestUnusedReceiptsKeepNoMemberForFree(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	f := r.upload(s, "member")
	r.sign(s, f)
	r.after(day + time.Second)
	require.ErrorContains(t, r.refusal(s, candidate(f)), "time has run out")
}

func TestMemberIsKeptWhileARunningSetListsItAndThenForItsGrace(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	dropped, abandoned := r.add(s, "dropped"), r.add(s, "abandoned")
	r.node.drop(s.ID, dropped.id)
	r.node.nextPeriod(s.ID)
	r.after(100 * day)
	r.after(100 * day)
	r.requireHolds(dropped)

	leaves := func(f file) {
		r.after(time.Hour)
		r.after(7*day - time.Second)
		r.requireHolds(f)
		r.after(2 * time.Second)
		r.requireGone(f)
	}
	r.node.nextPeriod(s.ID)
	leaves(dropped)
	// The ended set lists the file for ever, which must not store it for free.
	r.end(s.Deal, types.StatusCompleted)
	leaves(abandoned)
	require.Zero(t, r.Catalog.Usage())
}

func TestMembersOutliveALostOrOldCatalog(t *testing.T) {
	for _, name := range []string{"lost", "before the receipt", "before the receipt, with the store's record"} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			s, next := r.openSet("set", "key"), r.openSet("next set", "key")
			f := r.add(s, "member")
			r.after(time.Second)
			restoreCatalog, restoreStore := r.backUp("catalog"), r.backUp("store")
			require.NoError(t, r.node.join(r.sign(next, f)))
			r.end(s.Deal, types.StatusCompleted)
			switch restoreCatalog(); name {
			case "lost":
				r.lose("catalog")
			case "before the receipt, with the store's record":
				restoreStore()
			}
			r.restart()
			for range 3 {
				r.after(100 * day)
			}
			require.NoError(t, r.keeper.Missing())
			r.requireProvesNextPeriod(next)
		})
	}
}

func TestMemberWithNoRecordIsReportedAndItsIDStaysTaken(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	f := r.add(s, "member")
	r.lose("catalog")
	require.NoError(t, os.Remove(r.beside(f, "record.json")))
	r.restart()
	r.after(time.Second)
	require.ErrorContains(t, r.keeper.Missing(), "[1]")
	_, err := r.client.BeginMember(t.Context(), s.ID, candidate(f))
	require.ErrorIs(t, err, channel.ErrExists)
}

func TestMemberMovesToAnotherSetWithNoUpload(t *testing.T) {
	r := newRig(t)
	old, next := r.openSet("set", "key"), r.openSet("next set", "key")
	f := r.add(old, "member")
	r.after(30 * day)
	offer := r.sign(next, f)
	require.True(t, offer.EntryFee.IsZero())
	require.NoError(t, r.node.join(offer))
	r.end(old.Deal, types.StatusCompleted)
	r.after(time.Hour)
	r.after(30 * day)
	r.requireGone(old.own)
	r.requireProvesNextPeriod(next)

	require.NoError(t, os.Remove(r.pack(f, 2)))
	third := r.openSet("third set", "key")
	require.ErrorIs(t, r.refusal(third, candidate(f)), channel.ErrLost)
	require.Equal(t, map[por.FileID][]uint64{f.id: {8, 9}}, r.reported(r.client))
	require.NoError(t, r.send(r.client.Repair, f, f.chunks[8:]))
	r.sign(third, f)
}

// Otherwise one paid period after each grace period would keep a file at an eighth of the price.
func TestMemberThatLayUnpaidOwesAnEntryFee(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Price.PerGiBBlock = 4000 })
	r.node.registerSets()
	own := setOffer(t, "set", "key", 2)
	own.offer.Terms.ServerFee = own.offer.Terms.ServerFee.MulRaw(2)
	s := set{r.open(r.put(own)), own}
	f := r.add(s, "member")
	r.after(30 * day)
	r.node.drop(s.ID, f.id)
	r.node.nextPeriod(s.ID)
	r.node.nextPeriod(s.ID)
	r.after(time.Hour)
	r.after(6 * day)

	c := candidate(f)
	require.ErrorContains(t, r.refusal(s, c), "entry fee")
	c.MaxEntryFee = math.NewInt(1e9)
	receipt, err := r.verdict(s, c)
	require.NoError(t, err)
	worth := 4000 * int64(f.offer.File.StoredBytes(s.Terms.Suite)) * int64(6*day/time.Second) >> 30
	require.Equal(t, worth/2-memberFee, receipt.Offer.EntryFee.Int64())
}
