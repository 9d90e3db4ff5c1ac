package mempool

import (
	"crypto/sha256"
	"errors"
	"sync"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
)

// Urgency is how soon a transaction must be in a block.
type Urgency struct {
	// Rank is 0 for an ordinary transaction, and higher is sooner.
	Rank int
	// Moves name what an urgent one does, and are equal for two copies of one move.
	Moves []string
	// Gas and Bytes are the most that it may ask for and stay urgent.
	Gas   uint64
	Bytes int64
	// MayBeEarly marks an ordinary one of a kind that is urgent at the right height. A node gets such
	// transactions from peers that are a block ahead of it, and gets them only once.
	MayBeEarly bool
	// DemandAge is how many blocks lie between the oldest demand that an urgent one answers and the next
	// block. It is at least 1, or 0 if the transaction answers no demand.
	DemandAge int64
}

// Rules are what a Pool needs to know of the chain.
type Rules struct {
	// Denom is the coin in which fees count.
	Denom string
	// Rank tells the urgency of a transaction's messages on the state in ctx.
	Rank func(ctx sdk.Context, msgs []sdk.Msg) Urgency
	// Demands tells whether any of a transaction's messages, however it is wrapped, demands chunks.
	Demands func(msgs []sdk.Msg) bool
	// BlockGas tells the gas limit of a block.
	BlockGas func(sdk.Context) uint64
}

// A Pool is safe for concurrent use.
type Pool struct {
	rules Rules

	mu      sync.Mutex
	entries []*entry            // in order of arrival
	latest  map[string]*entry   // by signer
	moves   map[string]bool     // those of the urgent entries
	urgent  map[txHash][]string // the same, by transaction
	bids    []math.LegacyDec    // those of the demands
	room    room

	// These outlive Reset.
	tries   tries
	demands recentDemands
}

type txHash = [sha256.Size]byte

type entry struct {
	tx    []byte
	gas   uint64
	price math.LegacyDec
	bid   math.LegacyDec // see bidOf
	rank  int
	kind  kind

	// A transaction is valid only after its signers' earlier ones, so these count against it.
	parents     []*entry
	depth       int    // how many are before it
	ahead       uint64 // their gas
	othersAhead uint64 // the gas of those that are not prompt answers
	heaviest    uint64 // the largest gas limit among it and them
	// doubtful is whether it or any of them is more than moves. Other messages can
	// spend the coins from which later transactions were to pay, and moves cannot.
	doubtful bool
	// priority is its rank, if no more than a lane's gas is ahead of it. Otherwise it is no higher than
	// its parents', so that one urgent transaction cannot lend its rank to a long queue.
	priority int
}

// otherGas is e's gas, unless it is a prompt answer.
func (e *entry) otherGas() uint64 {
	if e.kind == promptAnswer {
		return 0
	}
	return e.gas
}

// New returns the pool for a CometBFT mempool of the given capacity.
func New(capacity Size, rules Rules) *Pool {
	return &Pool{
		rules: rules, room: newRoom(capacity),
		latest: map[string]*entry{}, moves: map[string]bool{}, urgent: map[txHash][]string{},
	}
}

// Reset empties the pool. Call it at each commit.
func (p *Pool) Reset(sdk.Context) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.entries, p.bids, p.room = nil, nil, newRoom(p.room.capacity)
	clear(p.latest)
	clear(p.moves)
	clear(p.urgent)
	p.demands.commit()
}

// AnteHandle admits a transaction in CheckTx. It looks for room before the rest of the ante handler
// runs, so that a flood costs no signature checks and a refusal uses up no sequence number.
func (p *Pool) AnteHandle(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	if simulate || ctx.ExecMode() == sdk.ExecModePrepareProposal {
		return next(ctx, tx, simulate)
	}
	if !ctx.IsCheckTx() {
		after, err := next(ctx, tx, simulate)
		if err == nil {
			p.executed(ctx.TxBytes(), tx)
		}
		return after, err
	}
	signed, ok := tx.(authsigning.Tx)
	if !ok {
		return ctx, errors.New("not a signed transaction")
	}
	signers, err := signed.GetSigners()
	if err != nil {
		return ctx, err
	}
	urgency, lane := p.rules.Rank(ctx, tx.GetMsgs()), arrivalLane(p.rules.BlockGas(ctx))

	p.mu.Lock()
	defer p.mu.Unlock()
	e := p.newEntry(ctx.TxBytes(), signed.GetGas(), signers)
	switch kind := answerKind(urgency); {
	case p.rules.Demands(tx.GetMsgs()):
		e.kind = demand
	case p.deserves(e, urgency, lane) && p.room.withinQuota(sharedSize(kind, e.tx), signers):
		e.rank, e.kind = urgency.Rank, kind
	}
	e.price = signed.GetFee().AmountOf(p.rules.Denom).ToLegacyDec().QuoInt(math.NewIntFromUint64(max(e.gas, 1)))
	e.bid = bidOf(e, signed, lane)
	if err := p.checkDemands(e); err != nil {
		return ctx, err
	}
	if !p.room.admits(e, ctx.IsReCheckTx(), urgency.MayBeEarly) {
		return ctx, sdkerrors.ErrMempoolIsFull.Wrap("the room that is left is kept for other transactions with a deadline; try again later")
	}
	if ctx, err = next(ctx, tx, simulate); err != nil {
		return ctx, err
	}
	e.doubtful = e.doubtful || urgency.Rank == 0 && !urgency.MayBeEarly
	p.add(e, signers, urgency.Moves, lane)
	return ctx, nil
}

// executed notes a transaction that has paid its fee in a block. A demand counts against the budget.
// Each move of an urgent one has had a try; a move that succeeds is never admissible again, so only
// failures come to matter.
func (p *Pool) executed(encoded []byte, tx sdk.Tx) {
	hash := sha256.Sum256(encoded)
	p.mu.Lock()
	defer p.mu.Unlock()
	if paid, ok := tx.(sdk.FeeTx); ok && p.rules.Demands(tx.GetMsgs()) {
		p.demands.add(paid.GetGas())
	}
	for _, move := range p.urgent[hash] {
		p.tries.add(move)
	}
	delete(p.urgent, hash)
}

func (p *Pool) newEntry(tx []byte, gas uint64, signers [][]byte) *entry {
	e := &entry{tx: tx, gas: gas, heaviest: gas}
	for _, signer := range signers {
		if parent := p.latest[string(signer)]; parent != nil {
			e.parents = append(e.parents, parent)
			e.depth = max(e.depth, parent.depth+1)
			e.ahead = max(e.ahead, parent.ahead+parent.gas)
			e.othersAhead = max(e.othersAhead, parent.othersAhead+parent.otherGas())
			e.heaviest = max(e.heaviest, parent.heaviest)
			e.doubtful = e.doubtful || parent.doubtful
		}
	}
	return e
}

// deserves tells whether e is lean, waits behind nothing that is too heavy for the lane, and makes
// distinct moves that are neither in the pool already nor out of tries.
func (p *Pool) deserves(e *entry, urgency Urgency, lane uint64) bool {
	if e.gas > urgency.Gas || int64(len(e.tx)) > urgency.Bytes || e.heaviest > lane {
		return false
	}
	seen := make(map[string]bool, len(urgency.Moves))
	for _, move := range urgency.Moves {
		if p.moves[move] || seen[move] || p.tries.of(move) >= maxTries {
			return false
		}
		seen[move] = true
	}
	return true
}

func (p *Pool) add(e *entry, signers [][]byte, moves []string, lane uint64) {
	e.priority = e.rank
	if e.ahead > lane {
		for _, parent := range e.parents {
			e.priority = min(e.priority, parent.priority)
		}
	}
	if e.rank > 0 {
		p.urgent[sha256.Sum256(e.tx)] = moves
		for _, move := range moves {
			p.moves[move] = true
		}
	}
	for _, signer := range signers {
		p.latest[string(signer)] = e
	}
	if e.kind == demand {
		p.bids = append(p.bids, e.bid)
	}
	p.room.add(e, signers)
	p.entries = append(p.entries, e)
}
