package chain

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync/atomic"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// estimate answers a simulation with an amount of gas, without running it.
func estimate(gas uint64) testproxy.Fault {
	return func(context.Context, testproxy.Call) *testproxy.Reply {
		value := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"gas_info":{"gas_used":"%d"}}`, gas))
		return &testproxy.Reply{Result: map[string]any{"response": map[string]any{"value": value}}}
	}
}

func TestSendPaysTheNodesPriceAndReturnsTheResult(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	result := p.pay(7)
	p.requirePaid(7)
	require.NoError(t, result.Response(&banktypes.MsgSendResponse{}))
	require.ErrorContains(t, result.Response(&types.MsgCreateDealResponse{}), "returned no")
	limit := int64(p.peakGas.Load())
	require.Less(t, result.GasUsed, limit)
	require.Equal(t, apptest.Funds-7-(limit+999)/1000, p.balance(p.Address()))
}

func TestConfiguredGasPrice(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	var err error
	p.Sender, err = NewSender(p.client, p.account, "0")
	require.NoError(t, err)
	_, err = p.Send(t.Context(), p.payment(1))
	require.ErrorAs(t, err, new(*BroadcastError))
	require.ErrorIs(t, err, sdkerrors.ErrInsufficientFee)
	funds, err := p.Funds(t.Context(), denom)
	require.NoError(t, err)
	require.True(t, math.IsInf(funds.Transactions, 1))

	p.Sender, err = NewSender(p.client, p.account, " 2 UCML\r\n")
	require.NoError(t, err)
	p.pay(1)
	left := apptest.Funds - 1 - 2*int64(p.peakGas.Load())
	funds, err = p.Funds(t.Context(), denom)
	require.NoError(t, err)
	require.Equal(t, left, funds.Balance.Amount.Int64())
	require.Equal(t, float64(left/(2*typicalGas)), funds.Transactions)
}

func TestRaisedGasPriceIsFollowed(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.prices.heard.Store(new(must(ParseGasPrice("0.0001ucml"))))
	p.pay(1)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestManyMessagesShareBlocksAndBadOnesSinkNoOthers(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	// The node is made to report nothing of any block until it has every good transaction, so a
	// sender that waited for one before sending the next would never finish.
	const good = 30
	var taken atomic.Int64
	reporting := make(chan struct{})
	p.proxy.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Method == "block" {
			return once(reporting)(ctx, call)
		}
		reply := call.Forward()
		if isBroadcast(call) && reply != nil && reply.Result["code"] == 0.0 && taken.Add(1) == good {
			close(reporting)
		}
		return reply
	})
	var group errgroup.Group
	for range good {
		group.Go(func() error {
			_, err := p.Send(t.Context(), p.payment(1))
			return err
		})
		group.Go(func() error {
			_, err := p.Send(t.Context(), &types.MsgOpenChannel{Auditor: p.Address(), DealID: 99_999})
			if _, refused := errors.AsType[*BroadcastError](err); !refused || !errors.Is(err, types.ErrDealNotFound) {
				return fmt.Errorf("a bad message gave: %w", err)
			}
			return nil
		})
	}
	require.NoError(t, group.Wait())
	p.requirePaid(good)
}

// The node reports no block, so to the sender every transaction seems stuck.
func TestPendingGasIsPacedAndStuckTransactionsHoldUpNoOther(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	const used, payments = 20_000_000, 16
	simulatedAt := make(chan int64, 100)
	reporting := make(chan struct{})
	p.proxy.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		switch {
		case isSimulation(call):
			simulatedAt <- p.client.seen()
			return estimate(used)(ctx, call)
		case call.Method == "block":
			return once(reporting)(ctx, call)
		}
		return call.Forward()
	})
	start := p.height()
	var group errgroup.Group
	for range payments {
		group.Go(func() error {
			_, err := p.Send(t.Context(), p.payment(1))
			return err
		})
	}
	for before := range uint64(payments) {
		if height := <-simulatedAt; before*GasLimit(used) > backlogBlocks*types.DefaultBlockGas {
			require.GreaterOrEqual(t, height, start+paceBlocks)
		}
	}
	close(reporting)
	require.NoError(t, group.Wait())
	p.requirePaid(payments)
}

func TestProofAsksForTheGasToSettleAndNoMore(t *testing.T) {
	t.Parallel()
	deal := types.Deal{Terms: types.DefaultTerms(types.DefaultParams()), File: types.File{Chunks: 10_000, Sectors: 1000}}
	last, gas := deal.Terms.Rounds, types.GasOf(deal.Terms, deal.File)
	limit := enoughToSettle(deal, last)
	require.Equal(t, gas.Dearest(), limit(gas.Prepare(last)+gas.Verify()))
	require.Equal(t, gas.Dearest()+1, limit(gas.Dearest()+1))
	require.Equal(t, gas.Answer(), limit(gas.Verify()), "challenged since the deal was read")

	deal.File.Chunks, deal.Challenges = 1, []types.Challenge{{Round: last, Prepared: []byte{1}}}
	require.Equal(t, gas.Answer(), enoughToSettle(deal, last)(gas.Verify()), "challenged, with a cheap query")
}

func TestAnotherProgramUsesTheSameKey(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	other := must(NewSender(p.direct, p.account, ""))
	var group errgroup.Group
	for _, sender := range []*Sender{p.Sender, other} {
		for range 10 {
			group.Go(func() error {
				_, err := sender.Send(t.Context(), p.payment(1))
				return err
			})
		}
	}
	require.NoError(t, group.Wait())
	p.pay(100)
	p.requirePaid(120)
}

func TestBroadcastFaultsCostNothingAndRepeatNothing(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]testproxy.Fault{
		"dropped from the mempool": swallow,
		"cut before the node":      testproxy.Down,
		"hung":                     testproxy.Hung,
		"answer lost": func(_ context.Context, call testproxy.Call) *testproxy.Reply {
			call.Forward()
			return nil
		},
		"mempool full": func(context.Context, testproxy.Call) *testproxy.Reply {
			return &testproxy.Reply{Error: map[string]any{"code": -32603, "message": "Internal error", "data": "mempool is full: number of txs 5000"}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPayer(t)
			p.proxy.Set(firstCalls(1, isBroadcast, fault))
			p.pay(5)
			p.requirePaid(5)
			require.EqualValues(t, 1, must(p.direct.account(t.Context(), p.Address())).sequence)
		})
	}
}

// sendHeld starts a payment whose first transaction never reaches the node by itself.
func sendHeld(ctx context.Context, p payer) (testproxy.Call, *errgroup.Group) {
	held, group := make(chan testproxy.Call, 1), new(errgroup.Group)
	p.proxy.Set(holdFirst(held))
	group.Go(func() error {
		_, err := p.Send(ctx, p.payment(5))
		return err
	})
	return <-held, group
}

func TestIncludedLate(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	call, group := sendHeld(t.Context(), p)
	p.waitBlocks(2 * reofferAfter)
	call.Forward()
	require.NoError(t, group.Wait())
	p.requirePaid(5)
}

func TestExpiredTransactionIsReplacedAndItsLateCopyRefused(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	call, group := sendHeld(t.Context(), p)
	require.NoError(t, group.Wait())
	require.NotEqual(t, 0.0, call.Forward().Result["code"])
	p.requirePaid(5)
}

func TestDisplacedTransactionIsSignedAgain(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	_, group := sendHeld(t.Context(), p)
	p.pay(5) // An equal request, which takes the same sequence.
	require.NoError(t, group.Wait())
	p.requirePaid(10)
}

func TestTransactionBehindADroppedOneIsReplacedAtOnce(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	var log bytes.Buffer
	p.client.log = slog.New(slog.NewTextHandler(&log, nil))
	// The node takes two transactions and then forgets them, as at a restart. The first one's sender has given up.
	ctx, cancel := context.WithCancel(t.Context())
	_, first := sendHeld(ctx, p)
	cancel()
	require.ErrorIs(t, first.Wait(), ErrUnconfirmed)
	simulations, broadcasts := firstCalls(1, isSimulation, estimate(200_000)), firstCalls(1, isBroadcast, swallow)
	p.proxy.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if isSimulation(call) {
			return simulations(ctx, call)
		}
		return broadcasts(ctx, call)
	})
	must(p.SendBy(t.Context(), p.height()+1000, p.payment(7)))
	p.requirePaid(7)
	require.Contains(t, log.String(), "an earlier one was dropped")
}

func TestStoppingToWaitSaysTheOutcomeIsUnknown(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	ctx, cancel := context.WithCancel(t.Context())
	_, group := sendHeld(ctx, p)
	cancel()
	require.ErrorIs(t, group.Wait(), ErrUnconfirmed)
}

func TestDeadlineEndsTheAttempts(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.proxy.Set(firstCalls(math.MaxInt64, isBroadcast, swallow))
	deadline := p.height() + 12
	_, err := p.SendBy(t.Context(), deadline, p.payment(5))
	require.ErrorIs(t, err, ErrDeadline)
	require.GreaterOrEqual(t, p.height(), deadline)
	require.EqualValues(t, apptest.Funds, p.balance(p.Address()))
}

func TestLowGasEstimate(t *testing.T) {
	t.Parallel()
	needed := uint64(newPayer(t).pay(5).GasUsed)
	for name, gas := range map[string]uint64{"too little for the mempool": 1, "too little for the block": (needed - gasMargin - 5000) * 10 / 11} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPayer(t)
			p.proxy.Set(firstCalls(math.MaxInt64, isSimulation, estimate(gas)))
			p.pay(5)
			p.requirePaid(5)
			require.Less(t, p.peakGas.Load(), needed, "the estimate was not low")
		})
	}
}

func TestFailureInABlockIsAnExecutionError(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.proxy.Set(firstCalls(1, isSimulation, estimate(200_000)))
	_, err := p.Send(t.Context(), p.payment(2*apptest.Funds))
	var failed *ExecutionError
	require.ErrorAs(t, err, &failed)
	require.ErrorIs(t, err, sdkerrors.ErrInsufficientFunds)
	require.Positive(t, failed.Height)
	require.EqualValues(t, apptest.Funds-260, p.balance(p.Address()))
	p.pay(5)
}

func TestUnfundedAccountIsNamed(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.Sender = must(NewSender(p.client, NewAccount(secp256k1.GenPrivKey()), ""))
	_, err := p.Send(t.Context(), p.payment(1))
	require.ErrorContains(t, err, "send it some funds first")
}
