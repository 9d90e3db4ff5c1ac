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

	expectedSequence = regexp.MustCompile(`account sequence mismatch, expected (\d+)`)
)

// submit signs the draft and hands it to a node and to the tracker. If it returns
// an error, no node has it.
func (s *Sender) submit(ctx context.Context, d *draft, deadline int64, limit gasRule) (*attempt, error) {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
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
	for resigns := 0; ; {
		a, err := s.offer(ctx, d, deadline, limit)
		switch {
		case err == nil:
			s.state.sequence++
			s.track(ctx, a)
			return a, nil
		case errors.Is(err, errMempoolFull):
			if !wait.For(ctx, pollInterval) {
				return nil, fmt.Errorf("%w: %w", err, ctx.Err())
			}
		case resigns < maxResigns && s.correct(err):
			resigns++
		default:
			return nil, err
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
	}
	return nil
}

// correct adjusts the sender to a node's refusal, and reports whether signing again may help.
func (s *Sender) correct(err error) bool {
	if sequence, ok := wantedSequence(err); ok {
		s.state.sequence = sequence
		return true
	}
	if errors.Is(err, sdkerrors.ErrInsufficientFee) {
		return s.prices.forget()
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
func (s *Sender) offer(ctx context.Context, d *draft, deadline int64, limit gasRule) (*attempt, error) {
	height, err := s.client.Height(ctx)
	if err != nil {
		return nil, err
	}
	if height >= deadline {
		return nil, fmt.Errorf("%w: it was height %d", ErrDeadline, deadline)
	}
	d.sequence = s.state.sequence
	d.timeout = min(deadline, height+min(max((deadline-height)/2, minLifetime), maxLifetime))
	if d.gas == 0 {
		gas, err := s.estimateGas(ctx, *d)
		if err != nil {
			return nil, err
		}
		d.gas = limit(gas)
	}
	price, err := s.gasPrice(ctx)
	if err != nil {
		return nil, err
	}
	d.fee = feeRoundedUp(price, d.gas)
	tx, err := d.sign(s.account, s.client.chainID, s.state.number)
	if err != nil {
		return nil, fmt.Errorf("sign the transaction: %w", err)
	}
	a := &attempt{
		draft: *d, tx: tx, hash: txHash(tx), replaceable: deadline != noDeadline,
		signed: height, scanned: height, offered: height, done: make(chan struct{}),
	}
	err = broadcast(ctx, s.client.ranked()[0], tx)
	if errors.Is(err, ErrUnavailable) {
		// The node may have taken it. Only the blocks can tell.
		a.offered = 0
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
		case err == nil && result.Code != 0:
			return &BroadcastError{refusal{result.Codespace, result.Code, result.Log}}, nil
		case err == nil || strings.Contains(err.Error(), mempool.ErrTxInCache.Error()):
			return nil, nil
		case strings.Contains(err.Error(), "mempool is full"), strings.Contains(err.Error(), mempool.ErrRecheckFull.Error()):
			return errMempoolFull, nil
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
