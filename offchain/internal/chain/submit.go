package chain

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/cometbft/cometbft/mempool"
	cmttypes "github.com/cometbft/cometbft/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// A transaction lives for half the blocks left to its deadline, within these
	// bounds, so that one which is stuck leaves time for another.
	minLifetime, maxLifetime int64 = 5, 30
	// trialLifetime is the most while the price may yet prove too low. A mempool
	// replaces no transaction, so one that is stuck holds up all that follow it.
	trialLifetime int64 = 10
	// Of the transactions signed in the last paceBlocks blocks, backlogBlocks' worth
	// of gas may be pending, which the chain takes in that time. One that expired in
	// a longer queue would take all later ones with it, and they would lose their
	// place. Older ones do not count, so that stuck ones hold up no other.
	backlogBlocks, paceBlocks = 3, 4
	// maxResigns bounds the answers to "wrong sequence", "wrong fee" and "too late" in one turn.
	maxResigns = 30
	// broadcastTimeout bounds the wait for a node to take a transaction. After it
	// the transaction counts as sent, and is offered to every node.
	broadcastTimeout = 2 * time.Second
)

var (
	errMempoolFull = errors.New("the node's mempool is full")
	errRechecking  = errors.New("the node is rechecking its mempool")
	errNoMempool   = errors.New(`it takes no transactions (set type = "flood" under [mempool] in its config.toml)`)

	expectedSequence = regexp.MustCompile(`account sequence mismatch, expected (\d+)`)
)

// order is what a caller asks of its transactions.
type order struct {
	deadline int64
	lifetime int64 // the most blocks for which one is valid
	limit    gasRule
	// thrifty keeps to the price that the sender starts from.
	thrifty bool
}

// submit signs the draft and hands it to a node and to the tracker. If it returns
// an error, no node has it.
func (s *Sender) submit(ctx context.Context, d *draft, o order) (*attempt, error) {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	a, err := s.place(ctx, d, o)
	_, refused := errors.AsType[*BroadcastError](err)
	switch {
	case err == nil:
		s.state.sequence++
		s.track(ctx, a)
	case ctx.Err() != nil, errors.Is(err, ErrDeadline), errors.Is(err, sdkerrors.ErrOutOfGas):
	case refused && d.gas == 0: // Its simulation failed, which is the message's own affair.
	case refused:
		s.record.fail(err)
	default:
		s.delay(s.client.seen(), err)
	}
	return a, err
}

// place offers the draft until a node takes it, or refuses it for good. The caller has the turn.
func (s *Sender) place(ctx context.Context, d *draft, o order) (*attempt, error) {
	if s.state == nil {
		state, err := s.client.account(ctx, s.Address())
		if err != nil {
			return nil, err
		}
		s.state = &state
	}
	if err := s.awaitRoom(ctx); err != nil {
		return nil, err
	}
	for resigns, furthest := 0, s.state.sequence; ; {
		a, err := s.offer(ctx, d, o)
		switch {
		case err == nil:
			return a, nil
		case errors.Is(err, errRechecking):
			if !wait.For(ctx, pollInterval) {
				return nil, ctx.Err()
			}
		case errors.Is(err, sdkerrors.ErrInsufficientFunds) && d.gas > 0 && !o.thrifty:
			// A fee that may be too low is better than one that cannot be paid.
			o.thrifty = true
		case resigns == maxResigns || !s.correct(err, d.gas):
			return nil, err
		case s.state.sequence > furthest:
			// Another program is sending with the key, however many it has to send.
			furthest = s.state.sequence
		default:
			resigns++
		}
	}
}

// awaitRoom returns once the recent pending transactions fit in backlogBlocks.
func (s *Sender) awaitRoom(ctx context.Context) error {
	if s.recentGas() <= s.backlog {
		return nil
	}
	blockGas, err := s.client.BlockGas(ctx)
	if err != nil {
		return err
	}
	if blockGas <= 0 {
		blockGas = types.DefaultBlockGas
	}
	s.backlog = backlogBlocks * uint64(blockGas)
	for s.recentGas() > s.backlog {
		if !wait.For(ctx, pollInterval) {
			return ctx.Err()
		}
		if _, err := s.client.Height(ctx); err != nil {
			return err
		}
	}
	return nil
}

// correct adjusts the sender to a node's refusal, and reports whether signing again may help.
func (s *Sender) correct(err error, gas uint64) bool {
	if sequence, ok := wantedSequence(err); ok {
		s.state.sequence = sequence
		return true
	}
	if price, ok := s.prices.wanted(err, gas); ok {
		return s.prices.meet(price, s.client.seen())
	}
	return errors.Is(err, sdkerrors.ErrTxTimeoutHeight)
}

// wantedSequence reads the sequence that a node expects from its refusal. It
// counts the transactions in that node's mempool, which no query does.
func wantedSequence(err error) (uint64, bool) {
	if !errors.Is(err, sdkerrors.ErrWrongSequence) {
		return 0, false
	}
	match := expectedSequence.FindStringSubmatch(err.Error())
	if match == nil {
		return 0, false
	}
	sequence, err := strconv.ParseUint(match[1], 10, 64)
	return sequence, err == nil
}

// offer completes the draft for the present height and broadcasts it once.
func (s *Sender) offer(ctx context.Context, d *draft, o order) (*attempt, error) {
	height, err := s.client.Height(ctx)
	if err != nil {
		return nil, err
	}
	if height >= o.deadline {
		return nil, fmt.Errorf("%w: it was height %d", ErrDeadline, o.deadline)
	}
	prices, err := s.priceRange(ctx)
	if err != nil {
		return nil, err
	}
	proven, setBack := s.record.standing()
	if !proven && prices.going.LT(prices.most) {
		o.lifetime = min(o.lifetime, trialLifetime)
	}
	d.sequence = s.state.sequence
	d.timeout = min(o.deadline, height+min(max((o.deadline-height)/2, minLifetime), o.lifetime))
	if d.gas == 0 {
		gas, err := s.estimateGas(ctx, *d)
		if err != nil {
			return nil, err
		}
		d.gas = o.limit(gas)
	}
	switch {
	case o.thrifty:
		d.price = prices.coin(prices.least)
	case setBack && d.timeout == o.deadline: // It is the last chance.
		d.price = prices.coin(prices.most)
	default:
		d.price = prices.coin(prices.going)
	}
	tx, err := d.sign(s.account, s.client.chainID, s.state.number)
	if err != nil {
		return nil, fmt.Errorf("sign the transaction: %w", err)
	}
	a := &attempt{
		draft: *d, tx: tx, hash: txHash(tx), replaceable: o.deadline != noDeadline,
		signed: height, absent: height, offered: height, done: make(chan struct{}),
	}
	nodes := s.client.ranked()
	err = broadcast(ctx, nodes[0], tx)
	if errors.Is(err, ErrUnavailable) && (len(nodes) > 1 || !errors.Is(err, errNoMempool)) {
		// The node may have taken it, or another will. Only the blocks can tell.
		a.offered, a.snag = 0, err
		return a, nil
	}
	return a, err
}

// broadcast returns nil if the node has the transaction, and ErrUnavailable if that is unknown.
func broadcast(ctx context.Context, n *node, tx cmttypes.Tx) error {
	ctx, cancel := context.WithTimeout(ctx, broadcastTimeout)
	defer cancel()
	verdict, err := call(ctx, n, func(ctx context.Context, n *node) (verdict, err error) {
		result, err := n.rpc.BroadcastTxSync(ctx, tx)
		switch {
		case err == nil && result.Codespace == sdkerrors.RootCodespace && result.Code == sdkerrors.ErrMempoolIsFull.ABCICode():
			return errMempoolFull, nil
		case err == nil && result.Code != 0:
			return &BroadcastError{refusal{result.Codespace, result.Code, result.Log}}, nil
		case err == nil || strings.Contains(err.Error(), mempool.ErrTxInCache.Error()):
			return nil, nil
		case strings.Contains(err.Error(), "mempool is full"):
			return errMempoolFull, nil
		case strings.Contains(err.Error(), mempool.ErrRecheckFull.Error()):
			return errRechecking, nil
		case strings.Contains(err.Error(), "`nop` mempool"):
			return nil, errNoMempool
		case strings.Contains(err.Error(), "Tx too large"), strings.Contains(err.Error(), "tx pre check"):
			return &BroadcastError{refusal{sdkerrors.RootCodespace, sdkerrors.ErrTxTooLarge.ABCICode(), err.Error()}}, nil
		}
		return nil, err
	})
	if err != nil {
		n.distrust()
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return verdict
}

func txHash(tx cmttypes.Tx) string { return fmt.Sprintf("%X", tx.Hash()) }
