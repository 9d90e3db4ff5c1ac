package mempool

import (
	"cmp"
	"maps"
	"slices"

	cmttypes "github.com/cometbft/cometbft/types"
)

// arrivalLane is the gas of a block that goes to the oldest urgent transactions. No urgent one is
// heavier, so the oldest always fits. A proof costs at most a quarter of a block.
func arrivalLane(blockGas uint64) uint64 { return blockGas / 5 * 2 }

// Propose fills a block of at most maxGas, counted by gas limits, and maxBytes.
//
// Urgent transactions go first, in three lanes, since any one order can be gamed. Two fifths of the gas
// go by arrival, where nothing that comes later gains anything. Half goes by rank, where a backlog of
// challenges gains nothing. A tenth goes to the lightest, counting their senders' earlier ones, where
// a few senders' long or heavy queues gain nothing. Each lane passes on what it leaves. Ordinary
// transactions fill the rest, by gas price, with senders taking turns at equal prices.
//
// Room must be paid for. So pays is asked of each transaction, in the order of the block, whether it
// would get as far as its fee; and since pays runs no messages, the first two lanes take only moves.
func (p *Pool) Propose(maxGas uint64, maxBytes int64, pays func(tx []byte) bool) [][]byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	var urgent, ordinary []*entry
	for _, e := range p.entries {
		if e.rank > 0 {
			urgent = append(urgent, e)
		} else {
			ordinary = append(ordinary, e)
		}
	}
	byArrival, byRank := arrivalLane(maxGas), maxGas/2
	moves := slices.DeleteFunc(slices.Clone(urgent), func(e *entry) bool { return e.doubtful })

	b := block{bytes: maxBytes, pays: pays, taken: map[*entry]bool{}, unpaid: map[*entry]bool{}}
	b.fill(moves, byArrival, func(x, y *entry) int {
		// Those behind a long queue of ordinary ones go last.
		return cmp.Compare(min(y.priority, 1), min(x.priority, 1))
	})
	b.fill(moves, byRank, func(x, y *entry) int { return cmp.Compare(y.priority, x.priority) })
	b.fill(urgent, maxGas-byArrival-byRank, func(x, y *entry) int { return cmp.Compare(x.ahead+x.gas, y.ahead+y.gas) })
	b.fill(ordinary, 0, func(x, y *entry) int {
		return cmp.Or(y.price.BigIntMut().Cmp(x.price.BigIntMut()), cmp.Compare(x.depth, y.depth))
	})
	return b.txs
}

type block struct {
	txs   [][]byte
	gas   uint64 // left
	bytes int64  // left
	pays  func(tx []byte) bool
	// unpaid holds what pays has refused.
	unpaid map[*entry]bool
	// taken is true for what is in the block, and false for what did not fit in the current pass.
	taken map[*entry]bool
}

// fill adds gas to the room left, and takes what fits of entries. Arrival breaks the ties of order.
func (b *block) fill(entries []*entry, gas uint64, order func(x, y *entry) int) {
	b.gas += gas
	maps.DeleteFunc(b.taken, func(_ *entry, taken bool) bool { return !taken })
	for _, e := range slices.SortedStableFunc(slices.Values(entries), order) {
		b.take(e)
	}
}

// take adds e after its parents. If e does not fit, those that did stay, and it is that much nearer.
func (b *block) take(e *entry) bool {
	if taken, tried := b.taken[e]; tried {
		return taken
	}
	b.taken[e] = false
	for _, parent := range e.parents {
		if !b.take(parent) {
			return false
		}
	}
	size := cmttypes.ComputeProtoSizeForTxs([]cmttypes.Tx{e.tx})
	if e.gas > b.gas || size > b.bytes || b.unpaid[e] {
		return false
	}
	if !b.pays(e.tx) {
		b.unpaid[e] = true
		return false
	}
	b.txs, b.gas, b.bytes = append(b.txs, e.tx), b.gas-e.gas, b.bytes-size
	b.taken[e] = true
	return true
}
