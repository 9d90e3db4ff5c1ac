package e2e

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/app"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// floodGas makes ten sends fill a block, so the backlog takes longer than a window to drain.
	floodGas = app.MaxBlockGas / 10
	// cometMempool is how many transactions CometBFT holds before it refuses all. It is below the
	// default only to spare the machine, which checks the whole backlog again after each block.
	cometMempool = 1500
)

// flood keeps offering sends until the test ends, and returns once it has offered more than CometBFT can hold.
func (n *network) flood(flooders []*wallet) {
	var offered atomic.Int64
	stop, cancel := context.WithCancel(context.Background())
	group, ctx := errgroup.WithContext(stop)
	n.t.Cleanup(func() {
		cancel()
		require.ErrorIs(n.t, group.Wait(), context.Canceled)
	})
	node := n.rpc(n.Nodes[0])
	for _, f := range flooders {
		send := banktypes.NewMsgSend(f.address(), f.address(), sdk.NewCoins(sdk.NewInt64Coin(app.Denom, floodGas)))
		group.Go(func() error {
			for {
				// It pays a fee, where everyone else pays none.
				if _, err := f.offer(ctx, node, floodGas, floodGas, send); err != nil {
					return err
				}
				if offered.Add(1) > cometMempool {
					time.Sleep(100 * time.Millisecond) // still several times what blocks take
				}
			}
		})
	}
	eventually(n.t, "the flood", func() bool { return offered.Load() > cometMempool || ctx.Err() != nil })
}

func TestFloodOfSendsStarvesNoDeal(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{validators: 2})
	n.stop()
	for _, validator := range []string{"validator0", "validator1"} {
		n.configureNode(validator, map[string]string{"size": fmt.Sprint(cometMempool)})
	}
	n.resume()
	n.flood(n.fundWallets(10))
	start := n.height()

	// A free send is starved, which is what the daemons' free transactions would be.
	n.run("validator1", "tx", "bank", "send", "validator", n.address("owner"), "1ucml", "--yes", "--wait-timeout", "2s").fails("in no block")

	// Making a deal has no deadline, so it has to outbid the flood. Opening it, a challenge, its response
	// and the close pay nothing.
	n.run("owner", "config", "set", "gas-prices", "2ucml").ok()
	id := n.put(randomFile(t, "flooded", 10_000), "--rounds", "20")
	n.waitHeight(n.waitStatus(id, audit.StatusActive).RoundHeight(1))
	n.run("owner", "tx", "audit", "challenge", id, "1", "--gas-prices", "0ucml", "--yes").ok()
	deal := n.requireCleanFinish(id)

	node := n.rpc(n.Nodes[0])
	for height := start + 1; height <= deal.EndedHeight; height++ {
		block, err := node.BlockResults(t.Context(), &height)
		require.NoError(t, err)
		var gas int64
		for _, result := range block.TxsResults {
			gas += result.GasWanted
		}
		require.Greater(t, gas, int64(app.MaxBlockGas-floodGas), "block %d had room", height)
	}
	waiting, err := node.NumUnconfirmedTxs(t.Context())
	require.NoError(t, err)
	require.Greater(t, waiting.Total, 20*app.MaxBlockGas/floodGas, "the backlog was shorter than a window")
}
