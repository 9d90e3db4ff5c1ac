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

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/testproxy"
)

const denom = "ucml"

var realNode *apptest.Node

func TestMain(m *testing.M) { apptest.Main(m, &realNode) }

func connect(t *testing.T, nodes ...string) *Client {
	t.Helper()
	client, err := New(Config{ChainID: apptest.ChainID, Nodes: nodes})
	require.NoError(t, err)
	t.Cleanup(client.Close)
	return client
}

// A payer sends coins through a proxy to an account of its own, whose balance
// shows how often each payment took effect.
type payer struct {
	*Sender
	t      *testing.T
	proxy  *testproxy.Proxy
	direct *Client
	payee  string
}

func newPayer(t *testing.T, spareNodes ...string) payer {
	t.Helper()
	proxy := testproxy.New(t, realNode.URL)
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

func isBroadcast(call testproxy.Call) bool { return call.Method == "broadcast_tx_sync" }

func isSimulation(call testproxy.Call) bool { return call.Params["path"] == "/app/simulate" }

// firstCalls applies a fault to the first calls that match, and forwards all others.
func firstCalls(count int64, match func(testproxy.Call) bool, fault testproxy.Fault) testproxy.Fault {
	var seen atomic.Int64
	return func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if match(call) && seen.Add(1) <= count {
			return fault(ctx, call)
		}
		return call.Forward()
	}
}

// swallow claims to have taken a transaction.
func swallow(context.Context, testproxy.Call) *testproxy.Reply {
	return &testproxy.Reply{Result: map[string]any{"code": 0, "hash": "00"}}
}

// once forwards a call when a channel has been closed.
func once(ready <-chan struct{}) testproxy.Fault {
	return func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		select {
		case <-ready:
			return call.Forward()
		case <-ctx.Done():
			return nil
		}
	}
}

// holdFirst swallows every copy of the first transaction, and hands it to the test.
func holdFirst(held chan<- testproxy.Call) testproxy.Fault {
	var once sync.Once
	var first any
	return func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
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
func stuckAt(height int64) testproxy.Fault {
	return func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		switch call.Method {
		case "abci_info":
			return &testproxy.Reply{Result: map[string]any{"response": map[string]any{"last_block_height": fmt.Sprint(height)}}}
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
