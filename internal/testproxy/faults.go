package testproxy

import (
	"context"
	"encoding/base64"
	"slices"

	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
)

// Failure is the reply of a node whose RPC handler returned an error.
func Failure(text string) *Reply {
	return &Reply{Error: map[string]any{"code": -32603, "message": "Internal error", "data": text}}
}

// Without is a node that answers one method with an error.
func Without(method, text string) Fault {
	return func(_ context.Context, call Call) *Reply {
		if call.Method == method {
			return Failure(text)
		}
		return call.Forward()
	}
}

// DiscardingResults is a node with discard_abci_responses = true.
var DiscardingResults = Without("block_results", "node is not persisting finalize block responses")

// WithoutGRPC is a node with gRPC and REST both off, which leaves out the services that are no module's.
func WithoutGRPC(_ context.Context, call Call) *Reply {
	switch call.Params["path"] {
	case "/cosmos.base.node.v1beta1.Service/Config", "/cosmos.tx.v1beta1.Service/Simulate":
		call.Params["path"] = "/unregistered"
	}
	return call.Forward()
}

// tx is the transaction that a call broadcasts, if it does.
func (c Call) tx() (tx txtypes.Tx, ok bool) {
	encoded, _ := c.Params["tx"].(string)
	raw, err := base64.StdEncoding.DecodeString(encoded)
	ok = c.Method == "broadcast_tx_sync" && err == nil && tx.Unmarshal(raw) == nil
	return tx, ok
}

// Fee is that of the transaction which a call broadcasts, or nil.
func (c Call) Fee() *txtypes.Fee {
	if tx, ok := c.tx(); ok {
		return tx.AuthInfo.GetFee()
	}
	return nil
}

// Sends reports whether a call broadcasts a message of the same type as like.
func (c Call) Sends(like sdk.Msg) bool {
	tx, ok := c.tx()
	return ok && slices.ContainsFunc(tx.Body.GetMessages(), func(m *codectypes.Any) bool { return m.TypeUrl == sdk.MsgTypeURL(like) })
}

// BelowValidators is a node whose validators ask a higher price for gas than it
// does. It takes a transaction that pays less, and no block ever holds that.
func BelowValidators(price string) Fault {
	asked, err := sdk.ParseDecCoin(price)
	if err != nil {
		panic(err)
	}
	return func(_ context.Context, call Call) *Reply {
		if fee := call.Fee(); fee != nil && fee.Amount.AmountOf(asked.Denom).ToLegacyDec().LT(asked.Amount.MulInt64(int64(fee.GasLimit))) {
			return &Reply{Result: map[string]any{"code": 0, "hash": "00"}}
		}
		return call.Forward()
	}
}
