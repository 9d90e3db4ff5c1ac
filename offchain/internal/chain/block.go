package chain

import (
	"context"
	"fmt"
	"slices"

	abci "github.com/cometbft/cometbft/abci/types"
)

// executed returns the results of a block's transactions by hash, or nothing
// if the block holds none of the attempts.
func (c *Client) executed(ctx context.Context, height int64, attempts []*attempt) (map[string]*abci.ExecTxResult, error) {
	wanted := make(map[string]bool, len(attempts))
	for _, a := range attempts {
		wanted[a.hash] = true
	}
	return ask(ctx, c, func(ctx context.Context, n *node) (map[string]*abci.ExecTxResult, error) {
		block, err := n.rpc.Block(ctx, &height)
		if err != nil {
			return nil, err
		}
		if block.Block == nil {
			return nil, fmt.Errorf("it does not hold block %d", height)
		}
		hashes := make([]string, len(block.Block.Txs))
		for i, tx := range block.Block.Txs {
			hashes[i] = txHash(tx)
		}
		byHash := make(map[string]*abci.ExecTxResult)
		if !slices.ContainsFunc(hashes, func(hash string) bool { return wanted[hash] }) {
			return byHash, nil
		}
		results, err := n.rpc.BlockResults(ctx, &height)
		if err != nil {
			return nil, fmt.Errorf("%w (the node needs discard_abci_responses = false)", err)
		}
		if len(results.TxsResults) != len(hashes) {
			return nil, fmt.Errorf("it has %d results for the %d transactions of block %d", len(results.TxsResults), len(hashes), height)
		}
		for i, hash := range slices.Backward(hashes) { // Of two copies in a block, the first counts.
			byHash[hash] = results.TxsResults[i]
		}
		return byHash, nil
	})
}
