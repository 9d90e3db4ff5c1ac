package chain

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testnode"
)

const denom = "ucml"

var realNode *testnode.Node

func TestMain(m *testing.M) { testnode.Main(m, &realNode) }

func connect(t *testing.T, nodes ...string) *Client {
	t.Helper()
	client, err := New(Config{ChainID: testnode.ChainID, Nodes: nodes})
	require.NoError(t, err)
	t.Cleanup(client.Close)
	return client
}

// A payer sends coins through a proxy to an account of its own, whose balance
// shows how often each payment took effect.
type payer struct {
	*Sender
	t      *testing.T
	proxy  *testnode.Proxy
	direct *Client
	payee  string
}

func newPayer(t *testing.T, spareNodes ...string) payer {
	t.Helper()
	proxy := testnode.NewProxy(t, realNode.URL)
	sender, err := NewSender(connect(t, append([]string{proxy.URL}, spareNodes...)...), NewAccount(realNode.FundedKey()), "")
	require.NoError(t, err)
	return payer{sender, t, proxy, connect(t, realNode.URL), NewAccount(secp256k1.GenPrivKey()).Address()}
}

func (p payer) payment(amount int64) sdk.Msg {
	return &banktypes.MsgSend{FromAddress: p.Address(), ToAddress: p.payee, Amount: sdk.NewCoins(sdk.NewInt64Coin(denom, amount))}
}

func (p payer) pay(amount int64) Result {
	p.t.Helper()
	result, err := p.Send(p.t.Context(), p.payment(amount))
	require.NoError(p.t, err)
	return result
}

func (p payer) balance(address string) int64 {
	p.t.Helper()
	coin, err := p.direct.Balance(p.t.Context(), address, denom)
	require.NoError(p.t, err)
	return coin.Amount.Int64()
}

func (p payer) height() int64 {
	p.t.Helper()
	height, err := p.direct.Height(p.t.Context())
	require.NoError(p.t, err)
	return height
}

func (p payer) waitBlocks(count int64) {
	p.t.Helper()
	_, err := p.direct.WaitHeight(p.t.Context(), p.height()+count)
	require.NoError(p.t, err)
}

// requirePaid lets any stray copy of a payment land first.
func (p payer) requirePaid(total int64) {
	p.t.Helper()
	p.waitBlocks(3)
	require.Equal(p.t, total, p.balance(p.payee))
}

func isBroadcast(call testnode.Call) bool { return call.Method == "broadcast_tx_sync" }

func isSimulation(call testnode.Call) bool { return call.Params["path"] == "/app/simulate" }

// firstCalls applies a fault to the first calls that match, and forwards all others.
func firstCalls(count int64, match func(testnode.Call) bool, fault testnode.Fault) testnode.Fault {
	var seen atomic.Int64
	return func(ctx context.Context, call testnode.Call) *testnode.Reply {
		if match(call) && seen.Add(1) <= count {
			return fault(ctx, call)
		}
		return call.Forward()
	}
}

// swallow claims to have taken a transaction.
func swallow(context.Context, testnode.Call) *testnode.Reply {
	return &testnode.Reply{Result: map[string]any{"code": 0, "hash": "00"}}
}

// once forwards a call when a channel has been closed.
func once(ready <-chan struct{}) testnode.Fault {
	return func(ctx context.Context, call testnode.Call) *testnode.Reply {
		select {
		case <-ready:
			return call.Forward()
		case <-ctx.Done():
			return nil
		}
	}
}

// holdFirst swallows every copy of the first transaction, and hands it to the test.
func holdFirst(held chan<- testnode.Call) testnode.Fault {
	var once sync.Once
	var first any
	return func(ctx context.Context, call testnode.Call) *testnode.Reply {
		if !isBroadcast(call) {
			return call.Forward()
		}
		once.Do(func() {
			first = call.Params["tx"]
			held <- call
		})
		if call.Params["tx"] == first {
			return swallow(ctx, call)
		}
		return call.Forward()
	}
}

// stuckAt is a node that has no block after a height.
func stuckAt(height int64) testnode.Fault {
	return func(ctx context.Context, call testnode.Call) *testnode.Reply {
		switch call.Method {
		case "abci_info":
			return &testnode.Reply{Result: map[string]any{"response": map[string]any{"last_block_height": fmt.Sprint(height)}}}
		case "abci_query":
			call.Params["height"] = fmt.Sprint(height)
		case "broadcast_tx_sync":
			return swallow(ctx, call)
		case "block", "block_results":
			return nil
		}
		return call.Forward()
	}
}
