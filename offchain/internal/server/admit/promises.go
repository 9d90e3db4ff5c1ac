package admit

import (
	"sync"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/due"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// activeUpload is how long an unfinished upload that does not grow keeps its
// claim on the disk.
const activeUpload = 10 * time.Minute

// promises is what the signed receipts may ask of the server.
type promises struct {
	// bonds are promised and not yet locked.
	bonds math.Int
	// fees are what one owner needs for her unused receipts.
	fees math.Int
	// load is the sum of ChallengeLoad over the receipts and the recently challenged deals.
	load float64
	// gas is the sum of each receipt's ResponseGas.
	gas int64
	// handOvers is the sum over the receipts of sets.
	handOvers handOverLoad
}

// ledger keeps running sums of what the server has promised, so that checking an
// offer does not take longer as it holds more.
type ledger struct {
	loadOf func(types.Terms, types.File) float64

	// mu is taken under the catalog's lock, so its holder must not call the catalog.
	mu   sync.Mutex
	sum  promises
	fees map[string]math.Int
	// members has, for each set, the chunks of the files that have joined it or have a receipt to do so.
	members map[uint64]int64
	// awaited is the bytes that each active upload has yet to send, and coming their sum.
	awaited map[por.FileID]uint64
	coming  uint64
	lapses  due.Queue[por.FileID]
}

func newLedger(files *catalog.Catalog, loadOf func(types.Terms, types.File) float64) *ledger {
	l := &ledger{
		loadOf: loadOf, sum: promises{bonds: math.ZeroInt()}, fees: map[string]math.Int{},
		members: map[uint64]int64{}, awaited: map[por.FileID]uint64{},
	}
	files.Watch(l.changed)
	return l
}

func (l *ledger) changed(before, after *catalog.File) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if before != nil {
		l.count(before, -1)
		l.stopAwaiting(before.FileID())
	}
	if after != nil {
		l.count(after, 1)
		if left := uint64(after.Layout().Bytes(after.Chunks - after.Checked)); left > 0 {
			l.awaited[after.FileID()], l.coming = left, l.coming+left
			l.lapses.Set(after.FileID(), after.Touched.Add(activeUpload).UnixMilli())
		}
	}
}

// count adds a file's receipts with a sign of 1, and takes them away with -1.
func (l *ledger) count(f *catalog.File, sign int64) {
	for _, r := range f.Receipts {
		l.sum.load += float64(sign) * l.loadOf(r.Terms, f.Describe())
		l.sum.gas += sign * int64(ResponseGas(r.Terms, f.Describe()))
		l.sum.handOvers = l.sum.handOvers.plus(handOverLoadOf(r.Terms, f.Describe()), float64(sign))
		if !r.Opened {
			l.sum.bonds = l.sum.bonds.Add(r.Terms.ServerBond.MulRaw(sign))
		}
	}
	for _, m := range f.Memberships {
		if !m.Joined {
			l.sum.bonds = l.sum.bonds.Add(m.Bond.MulRaw(sign))
		}
		if l.members[m.Deal] += sign * int64(f.Chunks); l.members[m.Deal] == 0 {
			delete(l.members, m.Deal)
		}
	}
	if l.fees[f.Owner] = l.feesOf(f.Owner).Add(unusedFees(*f).MulRaw(sign)); l.fees[f.Owner].IsZero() {
		delete(l.fees, f.Owner)
	}
}

func (l *ledger) feesOf(owner string) math.Int {
	if fees, ok := l.fees[owner]; ok {
		return fees
	}
	return math.ZeroInt()
}

func unusedFees(f catalog.File) math.Int {
	fees := math.ZeroInt()
	for _, r := range f.Receipts {
		if r.Deal == 0 {
			fees = fees.Add(r.Terms.TotalFees())
		}
	}
	for _, m := range f.Memberships {
		if !m.Joined {
			fees = fees.Add(m.Escrow)
		}
	}
	return fees
}

// chunksIn counts the chunks of the files that have joined a set or have a receipt to do so.
func (l *ledger) chunksIn(deal uint64) uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return uint64(l.members[deal])
}

func (l *ledger) stopAwaiting(id por.FileID) {
	l.coming -= l.awaited[id]
	delete(l.awaited, id)
	l.lapses.Remove(id)
}

// promised returns the sums, with one owner's fees.
func (l *ledger) promised(owner string) promises {
	l.mu.Lock()
	defer l.mu.Unlock()
	sum := l.sum
	sum.fees = l.feesOf(owner)
	return sum
}

// expected is the bytes that the uploads active at a time have yet to send.
func (l *ledger) expected(now time.Time) uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, id := range l.lapses.Due(now.UnixMilli(), len(l.awaited)) {
		l.stopAwaiting(id)
	}
	return l.coming
}
