package chain

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// noDeadline marks messages that may take as long as they need.
	noDeadline int64 = math.MaxInt64
	// maxAttempts bounds the signatures spent on messages that have no deadline.
	maxAttempts = 5
	// maxGasRetries bounds the fees spent on a message that keeps running out of gas.
	maxGasRetries = 3
	// memoLength gives 50 random bits.
	memoLength = 10
)

// errLost ends an attempt that is in no block and may be replaced.
var errLost = errors.New("the transaction was not included")

// Sender sends one account's transactions. It is safe for concurrent use: each
// call gets a transaction of its own, so that one failure sinks no other, and
// they enter the mempool in sequence without waiting for blocks in between.
// Other programs may use the same key meanwhile.
type Sender struct {
	client  *Client
	account Account
	prices  gasPrices
	peakGas atomic.Uint64 // the highest gas limit so far
	record  record
	sending atomic.Int64 // the calls under way
	paid    func(sequence uint64, fee sdk.Coins)

	// turn is held from choosing a sequence until a node has the transaction.
	turn    chan struct{}
	state   *accountState // guarded by turn; sequence is the next to use
	backlog uint64        // guarded by turn; the gas of backlogBlocks, as last read

	mu       sync.Mutex
	pending  []*attempt
	tracking bool
}

// NewSender returns a sender that pays gasPrice, such as "0.025ucml", or the
// node's minimum if that is empty. It contacts no node.
func NewSender(client *Client, account Account, gasPrice string) (*Sender, error) {
	s := &Sender{client: client, account: account, turn: make(chan struct{}, 1)}
	if err := s.prices.fix(gasPrice); err != nil {
		return nil, err
	}
	return s, nil
}

// Address is the sending account's address.
func (s *Sender) Address() string { return s.account.Address() }

// Send puts messages in one transaction and waits for its block. They take
// effect at most once: a new transaction is signed only when the last one can
// no longer be included.
//
// A failure is a *BroadcastError, an *ExecutionError, ErrUnavailable with
// nothing sent, ErrNoResult, or ErrUnconfirmed if ctx ends first.
func (s *Sender) Send(ctx context.Context, msgs ...sdk.Msg) (Result, error) {
	// Signatures are deterministic. Without the memo, two equal requests could
	// become the same bytes, and both be told of one success.
	return s.send(ctx, noDeadline, draft{msgs: msgs, memo: rand.Text()[:memoLength]}, atLeast(0))
}

// SendBy is Send for a message that is of no use after the block at deadline,
// and that the chain accepts only once. It may replace a stuck transaction early,
// does so as often as it takes, and returns ErrDeadline when time is up.
func (s *Sender) SendBy(ctx context.Context, deadline int64, msg sdk.Msg) (Result, error) {
	return s.send(ctx, deadline, draft{msgs: []sdk.Msg{msg}}, atLeast(0))
}

// SendProof is SendBy for a close or a response, which proves a round of a deal.
// It asks for the gas to settle the period even if its simulation did not, since
// another party's move may land in between.
func (s *Sender) SendProof(ctx context.Context, deadline int64, deal types.Deal, round uint32, msg sdk.Msg) (Result, error) {
	return s.send(ctx, deadline, draft{msgs: []sdk.Msg{msg}}, enoughToSettle(deal, round))
}

func (s *Sender) send(ctx context.Context, deadline int64, blank draft, limit gasRule) (Result, error) {
	s.sending.Add(1)
	defer s.sending.Add(-1)
	o := order{deadline: deadline, lifetime: maxLifetime, limit: limit}
	for lost, gasRetries := 0, 0; ; {
		var result Result
		d := blank
		a, err := s.submit(ctx, &d, o)
		if err == nil {
			result, err = s.await(ctx, a)
		}
		switch {
		case errors.Is(err, errMempoolFull):
			// Only a block makes room. Meanwhile the turn is free for more urgent messages, which may have some.
			if _, waitErr := s.client.WaitHeight(ctx, s.client.seen()+1); waitErr != nil {
				return Result{}, fmt.Errorf("%w: %w", err, waitErr)
			}
			continue
		case errors.Is(err, sdkerrors.ErrOutOfGas) && d.gas > 0 && gasRetries < maxGasRetries:
			gasRetries++
			o.limit = atLeast(2 * d.gas)
		case errors.Is(err, errLost) && (deadline != noDeadline || lost+1 < maxAttempts):
			lost++
		default:
			if trouble := s.Trouble(); trouble != nil && errors.Is(err, ErrDeadline) {
				err = fmt.Errorf("%w; %s", err, trouble.Error())
			}
			return result, err
		}
		s.client.log.Warn("sending a transaction again", "message", sdk.MsgTypeURL(d.msgs[0]), "reason", err)
	}
}

// await returns the attempt's fate.
func (s *Sender) await(ctx context.Context, a *attempt) (Result, error) {
	select {
	case <-a.done:
		if a.err == nil && s.paid != nil {
			s.paid(a.sequence, feeRoundedUp(a.price, a.gas))
		}
		return a.result, a.err
	case <-ctx.Done():
		s.finish(a, Result{}, fmt.Errorf("transaction %s was %w, and is void after height %d: %w", a.hash, ErrUnconfirmed, a.timeout, ctx.Err()))
		return a.result, a.err
	}
}
