package chain

import (
	"context"
	"errors"
	"fmt"
	"strings"

	abci "github.com/cometbft/cometbft/abci/types"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	rpctypes "github.com/cometbft/cometbft/rpc/jsonrpc/types"
	cmttypes "github.com/cometbft/cometbft/types"
)

// This file reads history, of which a node may keep as little as its operator
// likes. Each function returns errNotKept if asking again is of no use.

// blockTxs returns a block's transactions.
func (c *Client) blockTxs(ctx context.Context, height int64) (cmttypes.Txs, error) {
	return ask(ctx, c, func(ctx context.Context, n *node) (cmttypes.Txs, error) {
		block, err := n.rpc.Block(ctx, &height)
		if answered(err) || err == nil && block.Block == nil {
			return nil, lacks(ctx, n, height, "block %d, having been pruned (min-retain-blocks in app.toml) or state-synced")
		}
		if err != nil {
			return nil, err
		}
		return block.Block.Txs, nil
	})
}

// blockResults returns what came of a block's transactions and hooks.
func (c *Client) blockResults(ctx context.Context, height int64) (*coretypes.ResultBlockResults, error) {
	return ask(ctx, c, func(ctx context.Context, n *node) (*coretypes.ResultBlockResults, error) {
		results, err := n.rpc.BlockResults(ctx, &height)
		if answered(err) {
			return nil, lacks(ctx, n, height, "the results of block %d (set discard_abci_responses = false in its config.toml)")
		}
		return results, err
	})
}

// indexed returns a transaction's height and result from an index. An index
// lags the blocks, so it cannot show that a transaction is in none.
func (c *Client) indexed(ctx context.Context, tx cmttypes.Tx) (int64, *abci.ExecTxResult, error) {
	found, err := ask(ctx, c, func(ctx context.Context, n *node) (*coretypes.ResultTx, error) {
		found, err := n.rpc.Tx(ctx, tx.Hash(), false)
		switch {
		case answered(err) && strings.HasSuffix(err.Error(), ") not found"):
			return nil, errNotIndexed
		case answered(err):
			return nil, fmt.Errorf("%w an index of transactions", errNotKept)
		}
		return found, err
	})
	if err != nil {
		return 0, nil, err
	}
	return found.Height, &found.TxResult, nil
}

// answered reports whether an error is the node's own word, and not a failure to reach it.
func answered(err error) bool {
	_, ok := errors.AsType[*rpctypes.RPCError](err)
	return ok
}

// lacks tells a node that is about to have something of a block from one that never will.
func lacks(ctx context.Context, n *node, height int64, what string) error {
	committed, err := committedHeight(ctx, n)
	switch {
	case err != nil:
		return err
	case committed == height-1:
		return fmt.Errorf("%w: at height %d of %d", errBehind, committed, height)
	case committed < height:
		return fmt.Errorf("it is at height %d of %d", committed, height)
	}
	return fmt.Errorf("%w "+what, errNotKept, height)
}
