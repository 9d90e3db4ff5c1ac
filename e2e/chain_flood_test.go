package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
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

// A flooder sends coins to itself, for a fee, where everyone else pays none.
type flooder struct {
	key              *secp256k1.PrivKey
	number, sequence uint64
	pending          []byte // signed, and not yet admitted
}

func (f *flooder) address() sdk.AccAddress { return sdk.AccAddress(f.key.PubKey().Address()) }

func (f *flooder) sign(ctx context.Context, chainID string) ([]byte, error) {
	const mode = signing.SignMode_SIGN_MODE_DIRECT
	config, coins := encoding().TxConfig, sdk.NewCoins(sdk.NewInt64Coin(app.Denom, floodGas))
	builder := config.NewTxBuilder()
	builder.SetGasLimit(floodGas)
	builder.SetFeeAmount(coins)
	if err := builder.SetMsgs(banktypes.NewMsgSend(f.address(), f.address(), coins)); err != nil {
		return nil, err
	}
	signature := signing.SignatureV2{PubKey: f.key.PubKey(), Sequence: f.sequence, Data: &signing.SingleSignatureData{SignMode: mode}}
	if err := builder.SetSignatures(signature); err != nil {
		return nil, err
	}
	signer := authsigning.SignerData{ChainID: chainID, AccountNumber: f.number, Sequence: f.sequence}
	signature, err := tx.SignWithPrivKey(ctx, mode, signer, builder, f.key, config, f.sequence)
	if err != nil {
		return nil, err
	}
	if err := builder.SetSignatures(signature); err != nil {
		return nil, err
	}
	return config.TxEncoder()(builder.GetTx())
}

func (n *network) fundFlooders(count int) []*flooder {
	flooders := make([]*flooder, count)
	args := []string{"tx", "bank", "multi-send", "validator"}
	for i := range flooders {
		flooders[i] = &flooder{key: secp256k1.GenPrivKeyFromSecret(fmt.Append(nil, "flooder", i))}
		args = append(args, flooders[i].address().String())
	}
	n.run("validator0", append(args, "1000000000000ucml", "--yes")...).ok()
	for _, f := range flooders {
		var res authtypes.QueryAccountInfoResponse
		n.query("/cosmos/auth/v1beta1/account_info/"+f.address().String(), &res)
		f.number = res.Info.AccountNumber
	}
	return flooders
}

// flood keeps offering sends until the test ends, and returns once it has offered more than CometBFT can hold.
func (n *network) flood(flooders []*flooder) {
	var offered atomic.Int64
	stop, cancel := context.WithCancel(context.Background())
	group, ctx := errgroup.WithContext(stop)
	n.t.Cleanup(func() {
		cancel()
		require.ErrorIs(n.t, group.Wait(), context.Canceled)
	})
	node := n.rpc(n.Nodes[0])
	for _, f := range flooders {
		group.Go(func() (err error) {
			for {
				if f.pending == nil {
					if f.pending, err = f.sign(ctx, n.ChainID); err != nil {
						return err
					}
				}
				res, err := node.BroadcastTxSync(ctx, f.pending)
				switch {
				case ctx.Err() != nil:
					return ctx.Err()
				case err != nil:
					return err
				case res.Code == 0:
					f.sequence, f.pending = f.sequence+1, nil
				case res.Code != sdkerrors.ErrMempoolIsFull.ABCICode():
					return fmt.Errorf("send refused: %s", res.Log)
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
		path := filepath.Join(n.home(validator), "config", "config.toml")
		config, err := os.ReadFile(path)
		require.NoError(t, err)
		smaller := strings.Replace(string(config), "\nsize = 5000\n", fmt.Sprintf("\nsize = %d\n", cometMempool), 1)
		require.NotEqual(t, string(config), smaller)
		require.NoError(t, os.WriteFile(path, []byte(smaller), 0o600))
	}
	n.resume()
	n.flood(n.fundFlooders(10))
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
