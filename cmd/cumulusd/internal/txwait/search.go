package txwait

import (
	"context"
	"errors"
	"fmt"

	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	rpctypes "github.com/cometbft/cometbft/rpc/jsonrpc/types"
	cmtstate "github.com/cometbft/cometbft/state"
	cmttypes "github.com/cometbft/cometbft/types"
)

// A search looks for a transaction in a node's index, or in its blocks if it has none.
type search struct {
	node
	tx      cmttypes.Tx
	indexed bool
	absent  int64 // without an index, it is in no new block up to this height
}

// newSearch comes before the transaction is sent, so that a node which could
// never tell its result is refused while no coin has moved.
func newSearch(ctx context.Context, n node, tx cmttypes.Tx) (*search, error) {
	height, err := n.height(ctx)
	if err != nil {
		return nil, err
	}
	s := &search{node: n, tx: tx, absent: height}
	_, err = s.inIndex(ctx)
	if _, answered := errors.AsType[*rpctypes.RPCError](err); !answered {
		s.indexed = true
		return s, err
	}
	if _, err := s.BlockResults(ctx, new(max(height, 1))); says(err, cmtstate.ErrFinalizeBlockResponsesNotPersisted.Error()) {
		return nil, errors.New(`it keeps no result to wait for, so nothing was sent: ` +
			`set indexer = "kv" or discard_abci_responses = false in its config.toml, or pass --broadcast-mode async`)
	}
	return s, nil
}

// find returns nil if the transaction is in no block up to a height.
func (s *search) find(ctx context.Context, upTo int64) (*coretypes.ResultTx, error) {
	if s.indexed {
		return s.inIndex(ctx)
	}
	for ; s.absent < upTo; s.absent++ {
		if res, err := s.inBlock(ctx, s.absent+1); res != nil || err != nil {
			return res, err
		}
	}
	return nil, nil
}

func (s *search) inIndex(ctx context.Context) (*coretypes.ResultTx, error) {
	res, err := s.Tx(ctx, s.tx.Hash(), false)
	if says(err, ") not found") {
		return nil, nil
	}
	return res, err
}

func (s *search) inBlock(ctx context.Context, height int64) (*coretypes.ResultTx, error) {
	block, err := s.Block(ctx, &height)
	if err != nil {
		return nil, err
	}
	if block.Block == nil {
		return nil, fmt.Errorf("it lacks block %d", height)
	}
	i := block.Block.Txs.Index(s.tx)
	if i < 0 {
		return nil, nil
	}
	results, err := s.BlockResults(ctx, &height)
	if err != nil {
		return nil, fmt.Errorf("the transaction is in block %d, but: %w", height, err)
	}
	if i >= len(results.TxsResults) {
		return nil, fmt.Errorf("the transaction is in block %d, but its result is missing", height)
	}
	return &coretypes.ResultTx{Hash: s.tx.Hash(), Height: height, Index: uint32(i), TxResult: *results.TxsResults[i], Tx: s.tx}, nil
}
