package mempool

import (
	"cmp"
	"maps"
	"math"
	"slices"

	cmttypes "github.com/cometbft/cometbft/types"
)

// arrivalLane is the gas of a block that goes to the oldest urgent transactions. No urgent one is
// heavier, so the oldest always fits. A proof costs at most a quarter of a block.
func arrivalLane(blockGas uint64) uint64 { return blockGas / 5 * 2 }

// Propose fills a block of at most maxGas, counted by gas limits, and maxBytes. A transaction that takes
// a greater part of the bytes than of the gas is counted as taking that part of the gas.
//
// Urgent transactions go first, in lanes, since any one order can be gamed. Answers to demands get up to
// a quarter of the gas, prompt ones first. The other moves have three lanes. Two fifths of the gas go by
// arrival, where nothing that comes later gains anything. Half, less what the answers took, goes by rank,
// where a backlog of challenges gains nothing. A tenth goes to the lightest, counting their senders'
// earlier ones, where a few senders' long or heavy queues gain nothing. Each of the three passes on what it
// leaves, and only then do answers get more. Ordinary transactions fill the rest, by gas price, with
// senders taking turns at equal prices. Demands are among those, as far as their budget allows.
//
// Room must be paid for. So pays is asked of each transaction, in the order of the block, whether it
// would get as far as its fee; and since pays runs no messages, only the lane of the lightest takes
// a move that waits behind other kinds of message.
func (p *Pool) Propose(maxGas uint64, maxBytes int64, pays func(tx []byte) bool) [][]byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	var answers, moves, urgent, ordinary []*entry
	for _, e := range p.entries {
		if e.rank == 0 {
			ordinary = append(ordinary, e)
			continue
		}
		urgent = append(urgent, e)
		switch {
		case e.doubtful:
		case e.kind.isAnswer():
			answers = append(answers, e)
		default:
			moves = append(moves, e)
		}
	}
	b := block{
		bytes: maxBytes, maxGas: maxGas, maxBytes: maxBytes, pays: pays, taken: map[*entry]bool{}, unpaid: map[*entry]bool{},
		answerGas: answerLane(maxGas), demanded: p.demands.total(), demandBudget: demandBudget(p.room.promptRoom().Bytes, maxGas, maxBytes),
	}
	promptFirst := func(x, y *entry) int {
		// An answer brings its sender's earlier moves and late answers along, which must not use up the lane.
		return cmp.Or(cmp.Compare(x.kind, y.kind), cmp.Compare(x.othersAhead, y.othersAhead))
	}
	lightestFirst := func(x, y *entry) int { return cmp.Compare(x.ahead+x.gas, y.ahead+y.gas) }

	b.fill(answers, answerLane(maxGas), promptFirst)
	byArrival, byRank := arrivalLane(maxGas), maxGas/2-answerLane(maxGas)+b.gas
	b.gas = 0
	b.fill(moves, byArrival, func(x, y *entry) int {
		// Those behind a long queue of ordinary ones go last.
		return cmp.Compare(min(y.priority, 1), min(x.priority, 1))
	})
	b.fill(moves, byRank, func(x, y *entry) int { return cmp.Compare(y.priority, x.priority) })
	b.fill(urgent, maxGas-byArrival-maxGas/2, lightestFirst)

	b.answerGas = math.MaxUint64
	b.fill(answers, 0, promptFirst)
	b.fill(urgent, 0, lightestFirst)
	b.fill(ordinary, 0, func(x, y *entry) int {
		return cmp.Or(y.price.BigIntMut().Cmp(x.price.BigIntMut()), cmp.Compare(x.depth, y.depth))
	})
	return b.txs
}

type block struct {
	txs      [][]byte
	maxGas   uint64
	maxBytes int64
	// gas and bytes are what is left, and answerGas how much more of the gas answers may take.
	gas, answerGas uint64
	bytes          int64
	// demanded is the gas of the demands in this block and the ones before it that count against demandBudget.
	demanded, demandBudget uint64
	// demandWaits is whether a demand was over the budget. Those that offer less then wait too,
	// or a stream of small ones would keep a large one out for ever.
	demandWaits bool

	pays func(tx []byte) bool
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
		// A demand gets its part of the budget by its own price, and not by what follows it.
		if parent.kind == demand && !b.taken[parent] || !b.take(parent) {
			return false
		}
	}
	size := cmttypes.ComputeProtoSizeForTxs([]cmttypes.Tx{e.tx})
	if size > b.bytes || b.unpaid[e] {
		return false
	}
	weight := max(e.gas, b.gasFor(size))
	if weight > b.gas || e.kind.isAnswer() && weight > b.answerGas || e.kind == demand && !b.mayDemand(e.gas) {
		return false
	}
	if !b.pays(e.tx) {
		b.unpaid[e] = true
		return false
	}
	b.txs, b.gas, b.bytes = append(b.txs, e.tx), b.gas-weight, b.bytes-size
	switch {
	case e.kind.isAnswer():
		b.answerGas -= weight
	case e.kind == demand:
		b.demanded += e.gas
	}
	b.taken[e] = true
	return true
}

// gasFor returns the part of the block's gas that size is of its bytes, rounded down.
func (b *block) gasFor(size int64) uint64 {
	return min(uint64(float64(b.maxGas)*float64(size)/float64(b.maxBytes)), b.maxGas)
}

// mayDemand tells whether the budget has room for a demand. One that is larger than the whole budget
// gets in when the latest blocks have had no other.
func (b *block) mayDemand(gas uint64) bool {
	b.demandWaits = b.demandWaits || b.demanded > 0 && b.demanded+gas > b.demandBudget
	return !b.demandWaits
}
