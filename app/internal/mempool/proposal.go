package mempool

import (
	"cmp"
	"maps"
	"slices"

	cmttypes "github.com/cometbft/cometbft/types"
)

// Propose fills a block of at most maxGas, counted by gas limits, and maxBytes.
//
// Urgent transactions go first, in two orders, since either alone can be gamed. Up to half of the gas
// goes to the lightest, where an inflated gas limit gains nothing. The rest goes by rank and then
// arrival, where a swarm of light ones gains nothing. Ordinary transactions fill what is left, by gas
// price, with senders taking turns at equal prices.
func (p *Pool) Propose(maxGas uint64, maxBytes int64) [][]byte {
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
	half := maxGas / 2
	// An urgent transaction cannot lend its rank to a bloated one, or to ordinary ones before it.
	burden := func(e *entry) uint64 {
		if e.heaviest > half {
			return e.debt + e.heaviest
		}
		return e.debt
	}

	b := block{bytes: maxBytes, taken: map[*entry]bool{}}
	b.fill(urgent, half, func(x, y *entry) int {
		return cmp.Compare(x.heaviest+x.debt, y.heaviest+y.debt)
	})
	b.fill(urgent, maxGas-half, func(x, y *entry) int {
		return cmp.Or(cmp.Compare(burden(x), burden(y)), cmp.Compare(y.rank, x.rank))
	})
	b.fill(ordinary, 0, func(x, y *entry) int {
		return cmp.Or(y.price.BigIntMut().Cmp(x.price.BigIntMut()), cmp.Compare(x.depth, y.depth))
	})
	return b.txs
}

type block struct {
	txs   [][]byte
	gas   uint64 // left
	bytes int64  // left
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
	if e.gas > b.gas || size > b.bytes {
		return false
	}
	b.txs, b.gas, b.bytes = append(b.txs, e.tx), b.gas-e.gas, b.bytes-size
	b.taken[e] = true
	return true
}
