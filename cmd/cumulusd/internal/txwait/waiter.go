package txwait

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cometbft/cometbft/mempool"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	cmttypes "github.com/cometbft/cometbft/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
)

const pollInterval = 100 * time.Millisecond

// A waiter stands in for both the node and the standard output of one command.
type waiter struct {
	node     // whose context has the real node and output
	timeout  time.Duration
	progress io.Writer

	asked bool  // the command showed a transaction for confirmation
	sent  bool  // it broadcast one
	err   error // the first outcome that was not a success
}

// Write moves the transaction shown for confirmation out of the results, and drops the command's own
// report of the broadcast.
func (w *waiter) Write(p []byte) (int, error) {
	if w.sent {
		return len(p), nil
	}
	w.asked = true
	return w.progress.Write(p)
}

func (w *waiter) BroadcastTxAsync(ctx context.Context, tx cmttypes.Tx) (*coretypes.ResultBroadcastTx, error) {
	res, err := w.node.BroadcastTxAsync(ctx, tx)
	if err == nil {
		err = w.ctx.PrintProto(sdk.NewResponseFormatBroadcastTx(res))
	}
	return res, w.record(err)
}

func (w *waiter) BroadcastTxSync(ctx context.Context, tx cmttypes.Tx) (*coretypes.ResultBroadcastTx, error) {
	giveUp, v := time.Now().Add(w.timeout), &vigil{progress: w.progress}
	var res *coretypes.ResultBroadcastTx
	s, err := newSearch(ctx, w.node, tx)
	if err == nil {
		res, err = w.offer(ctx, tx, v, giveUp)
	}
	switch {
	case err != nil:
		err = fmt.Errorf("send the transaction to %s: %w", w.ctx.NodeURI, err)
	case res.Code != 0:
		err = errors.Join(
			fmt.Errorf("the node refused the transaction: %s", res.Log),
			w.ctx.PrintProto(sdk.NewResponseFormatBroadcastTx(res)),
		)
	default:
		var included *coretypes.ResultTx
		if included, err = w.await(ctx, s, v, giveUp); err == nil {
			err = w.report(included)
		}
	}
	return res, w.record(err)
}

// offer hands tx to the node, and does so again while its mempool is full. CometBFT
// says that in an error, and the application in a result's code.
func (w *waiter) offer(ctx context.Context, tx cmttypes.Tx, v *vigil, giveUp time.Time) (*coretypes.ResultBroadcastTx, error) {
	for {
		res, err := w.node.BroadcastTxSync(ctx, tx)
		full := says(err, "mempool is full") || says(err, mempool.ErrRecheckFull.Error()) ||
			err == nil && res.Codespace == sdkerrors.RootCodespace && res.Code == sdkerrors.ErrMempoolIsFull.ABCICode()
		if !full || !pause(ctx, giveUp) {
			return res, err
		}
		v.tell("the node's mempool is full")
	}
}

// record keeps an error for the exit status, since the SDK turns some into ordinary output.
func (w *waiter) record(err error) error {
	w.sent = true
	if w.err == nil {
		w.err = err
	}
	return err
}

// report prints a transaction's result and tells whether that is bad news for its sender.
func (w *waiter) report(res *coretypes.ResultTx) error {
	if err := w.ctx.PrintProto(sdk.NewResponseResultTx(res, nil, "")); err != nil {
		return err
	}
	if res.TxResult.Code != 0 {
		return fmt.Errorf("the transaction failed in block %d: %s", res.Height, res.TxResult.Log)
	}
	decoded, err := w.ctx.TxConfig.TxDecoder()(res.Tx)
	if err != nil {
		return err
	}
	return penalty(w.ctx.Codec, decoded.GetMsgs(), res.TxResult.Events)
}

func (w *waiter) await(ctx context.Context, s *search, v *vigil, giveUp time.Time) (*coretypes.ResultTx, error) {
	ctx, cancel := context.WithDeadline(ctx, giveUp)
	defer cancel()
	for v.reason = ""; ; {
		var res *coretypes.ResultTx
		height, err := w.height(ctx)
		if err == nil {
			v.sent = cmp.Or(v.sent, height)
			res, err = s.find(ctx, height)
		}
		if res != nil {
			return res, nil
		}
		if !pause(ctx, giveUp) {
			break
		}
		v.observe(height, err, time.Now())
	}
	hint := fmt.Sprintf("see 'cumulusd query tx %X'", s.tx.Hash())
	if !s.indexed {
		hint += " on a node with an index"
	}
	if v.reason != "" {
		hint = v.reason + "; " + hint
	}
	return nil, fmt.Errorf("the transaction is in no block after %s, but may yet be; %s", w.timeout, hint)
}

// pause waits before the next look, and reports whether there is time for one.
func pause(ctx context.Context, giveUp time.Time) bool {
	select {
	case <-time.After(pollInterval):
	case <-ctx.Done():
	}
	return ctx.Err() == nil && time.Now().Before(giveUp)
}
