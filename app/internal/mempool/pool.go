// Package mempool keeps deadline-bound transactions from being starved by others: it reserves room for
// them in the node's mempool, and puts them first in the blocks that the node proposes.
//
// CometBFT stores and relays transactions, and refuses all alike once it is full. So the Pool admits
// ordinary ones only to a part of that room. It is emptied at each commit and refilled by CometBFT's
// recheck, so it holds just what CometBFT does, ranked on the latest state. Nothing here is consensus:
// validators accept a block in any order.
package mempool

import (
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
	// MayBeEarly marks an ordinary one of a kind that is urgent at the right height. A node gets such
	// transactions from peers that are a block ahead of it, and gets them only once.
	MayBeEarly bool
}

// A Ranker tells the urgency of a transaction's messages on the state in ctx.
type Ranker func(ctx sdk.Context, msgs []sdk.Msg) Urgency

// Size is an amount of transactions.
type Size struct{ Txs, Bytes int64 }

// The percentages of CometBFT's mempool that ordinary transactions may fill.
const (
	// shareBusySender applies to a sender who has one waiting already, so that a few accounts cannot
	// shut out the rest.
	shareBusySender = 20
	shareNew        = 40
	shareEarly      = 55
	// shareRechecked leaves room for those that were urgent when admitted: dropping one would also
	// drop its sender's later ones.
	shareRechecked = 70
)

// A Pool is safe for concurrent use.
type Pool struct {
	capacity Size
	denom    string
	rank     Ranker

	mu       sync.Mutex
	entries  []*entry          // in order of arrival
	latest   map[string]*entry // by signer
	moves    map[string]bool   // those of the urgent entries
	ordinary Size
}

type entry struct {
	tx    []byte
	gas   uint64
	price math.LegacyDec
	rank  int

	// A transaction is valid only after its signers' earlier ones, so these count against it.
	parents  []*entry
	depth    int    // how many are before it
	heaviest uint64 // the largest gas limit among it and them
	debt     uint64 // the gas of the ordinary ones among it and them
}

// New returns the pool for a CometBFT mempool of the given capacity. Fees count in denom.
func New(capacity Size, denom string, rank Ranker) *Pool {
	return &Pool{capacity: capacity, denom: denom, rank: rank, latest: map[string]*entry{}, moves: map[string]bool{}}
}

// Reset empties the pool. Call it at each commit.
func (p *Pool) Reset(sdk.Context) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.entries, p.ordinary = nil, Size{}
	clear(p.latest)
	clear(p.moves)
}

// AnteHandle admits a transaction in CheckTx. It looks for room before the rest of the ante handler
// runs, so that a flood costs no signature checks and a refusal uses up no sequence number.
func (p *Pool) AnteHandle(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	if simulate || !ctx.IsCheckTx() {
		return next(ctx, tx, simulate)
	}
	signed, ok := tx.(authsigning.Tx)
	if !ok {
		return ctx, errors.New("not a signed transaction")
	}
	signers, err := signed.GetSigners()
	if err != nil {
		return ctx, err
	}
	urgency := p.rank(ctx, tx.GetMsgs())

	p.mu.Lock()
	defer p.mu.Unlock()
	e := &entry{tx: ctx.TxBytes(), gas: signed.GetGas()}
	if p.unclaimed(urgency.Moves) {
		e.rank = urgency.Rank
	}
	for _, signer := range signers {
		if parent := p.latest[string(signer)]; parent != nil {
			e.parents = append(e.parents, parent)
		}
	}
	if e.rank == 0 && !p.hasRoom(e, ctx.IsReCheckTx(), urgency.MayBeEarly) {
		return ctx, sdkerrors.ErrMempoolIsFull.Wrap("the room that is left is kept for transactions with a deadline; try again later")
	}
	if ctx, err = next(ctx, tx, simulate); err != nil {
		return ctx, err
	}
	e.price = signed.GetFee().AmountOf(p.denom).ToLegacyDec().QuoInt(math.NewIntFromUint64(max(e.gas, 1)))
	p.add(e, signers, urgency.Moves)
	return ctx, nil
}

// unclaimed tells whether moves are distinct, and none is in the pool already.
func (p *Pool) unclaimed(moves []string) bool {
	seen := make(map[string]bool, len(moves))
	for _, move := range moves {
		if p.moves[move] || seen[move] {
			return false
		}
		seen[move] = true
	}
	return true
}

func (p *Pool) hasRoom(e *entry, recheck, early bool) bool {
	share := int64(shareNew)
	switch {
	case recheck:
		share = shareRechecked
	case early:
		share = shareEarly
	case len(e.parents) > 0:
		share = shareBusySender
	}
	return p.ordinary.Txs < p.capacity.Txs*share/100 && p.ordinary.Bytes+int64(len(e.tx)) <= p.capacity.Bytes/100*share
}

func (p *Pool) add(e *entry, signers [][]byte, moves []string) {
	e.heaviest = e.gas
	for _, parent := range e.parents {
		e.depth = max(e.depth, parent.depth+1)
		e.heaviest = max(e.heaviest, parent.heaviest)
		e.debt = max(e.debt, parent.debt)
	}
	if e.rank == 0 {
		e.debt += e.gas
		p.ordinary.Txs++
		p.ordinary.Bytes += int64(len(e.tx))
	} else {
		for _, move := range moves {
			p.moves[move] = true
		}
	}
	for _, signer := range signers {
		p.latest[string(signer)] = e
	}
	p.entries = append(p.entries, e)
}
