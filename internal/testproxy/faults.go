package testproxy

import (
	"context"
	"encoding/base64"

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

// Fee is that of the transaction which a call broadcasts, or nil.
func (c Call) Fee() *txtypes.Fee {
	encoded, _ := c.Params["tx"].(string)
	tx, err := base64.StdEncoding.DecodeString(encoded)
	var raw txtypes.TxRaw
	var info txtypes.AuthInfo
	if c.Method != "broadcast_tx_sync" || err != nil || raw.Unmarshal(tx) != nil || info.Unmarshal(raw.AuthInfoBytes) != nil {
		return nil
	}
	return info.Fee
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
