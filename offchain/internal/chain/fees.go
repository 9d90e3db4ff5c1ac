package chain

import (
	"context"
	"errors"
	"fmt"

	abci "github.com/cometbft/cometbft/abci/types"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// OnPaid has paid called with the sequence and the fee of each transaction that succeeds, before
// its Send returns. It must be called before anything is sent.
func (s *Sender) OnPaid(paid func(sequence uint64, fee sdk.Coins)) { s.paid = paid }

// Transactions returns how many of an account's transactions have been in a block. Their sequences count from 0.
func (c *Client) Transactions(ctx context.Context, address string) (uint64, error) {
	account, err := c.account(ctx, address)
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	}
	return account.sequence, err
}

// FeePaid returns what an account paid for its transaction with a sequence, whether that succeeded or not.
// It needs a node with an index of transactions, and returns ErrNotFound if that index lacks this one.
func (c *Client) FeePaid(ctx context.Context, address string, sequence uint64) (sdk.Coins, error) {
	query := fmt.Sprintf("%s.%s='%s/%d'", sdk.EventTypeTx, sdk.AttributeKeyAccountSequence, address, sequence)
	found, err := ask(ctx, c, func(ctx context.Context, n *node) (*coretypes.ResultTxSearch, error) {
		found, err := n.rpc.TxSearch(ctx, query, false, nil, nil, "")
		if answered(err) {
			return nil, fmt.Errorf("%w an index of transactions", errNotKept)
		}
		return found, err
	})
	if err != nil {
		return nil, err
	}
	if len(found.Txs) == 0 {
		return nil, notFound("transaction %d of %s is not in the node's index", sequence, address)
	}
	return feeIn(found.Txs[0].TxResult.Events, address)
}

// feeIn returns the fee that a transaction's events say was taken from an account.
func feeIn(events []abci.Event, address string) (sdk.Coins, error) {
	for _, event := range events {
		attributes := map[string]string{}
		for _, attribute := range event.Attributes {
			attributes[attribute.Key] = attribute.Value
		}
		if event.Type == sdk.EventTypeTx && attributes[sdk.AttributeKeyFeePayer] == address {
			return sdk.ParseCoinsNormalized(attributes[sdk.AttributeKeyFee])
		}
	}
	return nil, nil
}
