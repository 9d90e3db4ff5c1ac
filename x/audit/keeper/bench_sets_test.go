//go:build unix

package keeper_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// setWorkload is one kind of transaction on a default set.
type setWorkload struct {
	tx      string
	members int
	// spacing is that of withMembers.
	spacing uint64
	sectors uint32
	// next runs whatever blocks the nth transaction needs, and returns its message.
	next func(d deal, n int) sdk.Msg
}

func nextClose(d deal, _ int) sdk.Msg {
	d.due(d.state().Terms.Rounds)
	return d.close()
}

func nextAdd(d deal, n int) sdk.Msg { return d.addOffers(d.memberOffer(-n, withManifest)) }

func nextDrop(d deal, n int) sdk.Msg { return d.drop(n + 1) }

func nextDemand(d deal, n int) sdk.Msg { return d.demand(1, uint64(n)) }

func nextHandOver(d deal, _ int) sdk.Msg {
	own := d.state().File
	d.must(&types.MsgDemand{Owner: owner.address, DealID: d.id, FileID: own.ID, Chunks: []uint64{0}})
	return d.handOverOf(own, 0)
}

// nextJoin closes a period in which 1,000 files have joined, after those of the last call have left.
func nextJoin(d deal, _ int) sdk.Msg {
	if d.state().Set.All().Members > 1 {
		d.must(nextLeave(d, 0))
	}
	offer := d.memberOffer(0, func(o *types.MemberOffer) { o.File.Chunks = types.MaxMemberChunks })
	d.must(d.addOffers(each(numbered(1, 1001), func(name any) types.MemberOffer {
		offer.File.ID = fileID(name)
		return offer
	})...))
	return nextClose(d, 0)
}

// nextLeave closes a period at whose end 1,000 members leave.
func nextLeave(d deal, _ int) sdk.Msg {
	if d.state().Set.All().Members == 1 {
		d.must(nextJoin(d, 0))
	}
	d.must(d.drop(numbered(1, 1001)...))
	d.settle()
	return nextClose(d, 0)
}

// BenchmarkSets reports the gas of a whole transaction that pays a fee, and the
// processor time of its block less that of an empty one.
func BenchmarkSets(b *testing.B) {
	for _, w := range []setWorkload{
		{"close", 1, 1, 4, nextClose},
		{"close", types.MaxMembers, 1, 4, nextClose},
		{"close-sparse", types.MaxMembers, pageMembers, 4, nextClose},
		{"close-join", 1001, 1, 4, nextJoin},
		{"close-leave", 1001, 1, 4, nextLeave},
		{"add", 10, 1, 4, nextAdd},
		{"add", 1000, 1, 4, nextAdd},
		{"drop", 1000, 1, 4, nextDrop},
		{"demand", 1000, 1, 4096, nextDemand},
		{"hand-over", 1000, 1, 4096, nextHandOver},
	} {
		b.Run(fmt.Sprintf("tx=%s/members=%d", w.tx, w.members), w.run)
	}
}

func (w setWorkload) run(b *testing.B) {
	d := setOf(b, w.members, w.spacing, func(o *types.Offer) { o.Terms.Periods, o.File.Sectors = 1000, w.sectors })
	if w.sectors == 4 { // A proof over large chunks takes long to tag, and their rows need none.
		d.settle()
	}
	// The first transaction stores the sender's key, and builds what the process builds on first use.
	d.must(w.next(d, 0))
	timed := func(txs ...[]byte) ([]result, time.Duration) {
		runtime.GC()
		start := processorTime()
		results := d.block(txs...)
		return results, processorTime() - start
	}
	var (
		spent       time.Duration
		used, bytes uint64
	)
	for n := 1; b.Loop(); n++ {
		msg := w.next(d, n)
		_, empty := timed()
		tx := d.sign(paid, msg)
		results, full := timed(tx)
		spent, used, bytes = spent+full-empty, used+results[0].ok().gas(), bytes+uint64(len(tx))
	}
	b.ReportMetric(float64(used)/float64(b.N), "gas")
	b.ReportMetric(float64(bytes)/float64(b.N), "tx-bytes")
	b.ReportMetric(spent.Seconds()*1e3/float64(b.N), "cpu-ms")
}

// BenchmarkSetHooks is BenchmarkHooks by the number of members.
func BenchmarkSetHooks(b *testing.B) {
	for _, size := range []struct{ sets, members int }{{1, 100}, {1000, 1000}} {
		b.Run(fmt.Sprintf("sets=%d/members=%d", size.sets, size.sets*size.members), func(b *testing.B) {
			c := bulkChain(b, newGenesis(keeping(1000), withDeals(size.sets, nil, defaultSet), withMembers(size.members-1, 1)))
			timeHooks(b, c)
			b.ReportMetric(float64(c.hookGas()), "hooks-gas")
		})
	}
}
