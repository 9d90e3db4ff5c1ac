package chain

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	cmttypes "github.com/cometbft/cometbft/types"
)

// outcomePatience is how long nodes that serve the state may fail to say what
// became of a transaction.
const outcomePatience = 5 * time.Second

// history reads each block, and its results, once for all attempts of a review.
type history struct {
	txs     func(height int64) (cmttypes.Txs, error)
	results func(height int64) ([]*abci.ExecTxResult, error)
}

func (c *Client) history(ctx context.Context) history {
	return history{
		txs: memoize(func(height int64) (cmttypes.Txs, error) { return c.blockTxs(ctx, height) }),
		results: memoize(func(height int64) ([]*abci.ExecTxResult, error) {
			results, err := c.blockResults(ctx, height)
			if err != nil {
				return nil, err
			}
			return results.TxsResults, nil
		}),
	}
}

func memoize[T any](read func(int64) (T, error)) func(int64) (T, error) {
	values, errs := make(map[int64]T), make(map[int64]error)
	return func(key int64) (T, error) {
		if _, known := errs[key]; !known {
			values[key], errs[key] = read(key)
		}
		return values[key], errs[key]
	}
}

// find looks for an attempt in the blocks that may hold it. The height is 0
// unless it is found, and with no error it is then certain to be in none.
func (h history) find(a *attempt, upTo int64) (int64, *abci.ExecTxResult, error) {
	var gap error
	for height := a.absent + 1; height <= min(upTo, a.timeout); height++ {
		txs, err := h.txs(height)
		if errors.Is(err, errNotKept) {
			gap = err
			continue
		} else if err != nil {
			return 0, nil, err
		}
		// Of two copies in a block, the first counts.
		i := slices.IndexFunc(txs, func(tx cmttypes.Tx) bool { return bytes.Equal(tx, a.tx) })
		if i < 0 {
			continue
		}
		results, err := h.results(height)
		if err == nil && len(results) != len(txs) {
			err = fmt.Errorf("the node has %d results for the %d transactions of block %d", len(results), len(txs), height)
		}
		if err != nil {
			return height, nil, err
		}
		return height, results[i], nil
	}
	return 0, nil, gap
}

// settle finishes an attempt whose sequence has been used by a height, or leaves
// it to the next review if a node may yet tell by what.
func (s *Sender) settle(ctx context.Context, a *attempt, blocks history, upTo int64) {
	height, result, gap := blocks.find(a, upTo)
	final := errors.Is(gap, errNotKept)
	if final {
		indexedAt, indexed, err := s.client.indexed(ctx, a.tx)
		if err == nil {
			height, result, gap = indexedAt, indexed, nil
		}
		final = errors.Is(err, errNotKept) && !errors.Is(err, errNotIndexed)
	}
	if height != 0 || gap != nil { // Where history does not say, it is most likely this one.
		s.record.land(cmp.Or(height, upTo))
	}
	switch {
	case gap == nil && result == nil:
		s.finish(a, Result{}, fmt.Errorf("%w: another took its sequence", errLost))
	case gap == nil && result.IsOK():
		s.finish(a, Result{Hash: a.hash, Height: height, GasUsed: result.GasUsed, Size: len(a.tx), Events: result.Events, data: result.Data}, nil)
	case gap == nil:
		s.finish(a, Result{}, &ExecutionError{refusal: refusal{result.Codespace, result.Code, result.Log}, Hash: a.hash, Height: height})
	case final || !a.doubted.IsZero() && time.Since(a.doubted) > outcomePatience:
		where := fmt.Sprintf("is in block %d", height)
		if height == 0 {
			where, height = fmt.Sprintf("may be in a block up to %d", upTo), upTo
		}
		s.finish(a, Result{Hash: a.hash, Height: height, Size: len(a.tx)},
			fmt.Errorf("transaction %s %s, but %w: %s", a.hash, where, ErrNoResult, reasons(gap)))
	case a.doubted.IsZero():
		a.doubted = time.Now()
	}
}
