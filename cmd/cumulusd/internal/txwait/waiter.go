package txwait

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

const pollInterval = 100 * time.Millisecond

// A waiter stands in for both the node and the standard output of one command.
type waiter struct {
	client.CometRPC
	ctx      client.Context // with the real node and output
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
	res, err := w.CometRPC.BroadcastTxAsync(ctx, tx)
	if err == nil {
		err = w.ctx.PrintProto(sdk.NewResponseFormatBroadcastTx(res))
	}
	return res, w.record(err)
}

func (w *waiter) BroadcastTxSync(ctx context.Context, tx cmttypes.Tx) (*coretypes.ResultBroadcastTx, error) {
	res, err := w.CometRPC.BroadcastTxSync(ctx, tx)
	switch {
	case err != nil:
		err = fmt.Errorf("send the transaction to %s: %w", w.ctx.NodeURI, err)
	case res.Code != 0:
		err = errors.Join(
			fmt.Errorf("the node refused the transaction: %s", res.Log),
			w.ctx.PrintProto(sdk.NewResponseFormatBroadcastTx(res)),
		)
	default:
		err = w.report(ctx, tx)
	}
	return res, w.record(err)
}

// record keeps an error for the exit status, since the SDK turns some into ordinary output.
func (w *waiter) record(err error) error {
	w.sent = true
	if w.err == nil {
		w.err = err
	}
	return err
}

// report waits for tx, prints its result and tells whether that is bad news for its sender.
func (w *waiter) report(ctx context.Context, tx cmttypes.Tx) error {
	res, err := w.await(ctx, tx.Hash())
	if err != nil {
		return err
	}
	if err := w.ctx.PrintProto(sdk.NewResponseResultTx(res, nil, "")); err != nil {
		return err
	}
	if res.TxResult.Code != 0 {
		return fmt.Errorf("the transaction failed in block %d: %s", res.Height, res.TxResult.Log)
	}
	decoded, err := w.ctx.TxConfig.TxDecoder()(tx)
	if err != nil {
		return err
	}
	return penalty(w.ctx.Codec, decoded.GetMsgs(), res.TxResult.Events)
}

func (w *waiter) await(ctx context.Context, hash []byte) (*coretypes.ResultTx, error) {
	ctx, cancel := context.WithTimeout(ctx, w.timeout)
	defer cancel()
	for {
		res, err := w.Tx(ctx, hash, false)
		if err == nil {
			return res, nil
		}
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return nil, fmt.Errorf("the transaction is in no block after %s, but may yet be; see 'cumulusd query tx %X'", w.timeout, hash)
		}
	}
}
