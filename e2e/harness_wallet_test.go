package e2e

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"cosmossdk.io/math"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/mempool"
	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/crypto/hd"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app"
)

// walletGas is enough for a few messages of any kind.
const walletGas = 10_000_000

// A wallet is an account for which the test signs by itself, which is much quicker than a command.
// Only one goroutine may use it at a time.
type wallet struct {
	key              *secp256k1.PrivKey
	chainID          string
	number, sequence uint64
	refused          []byte // the last transaction, if the mempool had no room for it
}

func (w *wallet) address() sdk.AccAddress { return sdk.AccAddress(w.key.PubKey().Address()) }

func (w *wallet) String() string { return w.address().String() }

func (n *network) openWallet(key *secp256k1.PrivKey) *wallet {
	n.t.Helper()
	w := &wallet{key: key, chainID: n.ChainID}
	var res authtypes.QueryAccountInfoResponse
	n.query("/cosmos/auth/v1beta1/account_info/"+w.String(), &res)
	w.number, w.sequence = res.Info.AccountNumber, res.Info.Sequence
	return w
}

// walletOf returns the account of one of the network's homes. No command may send from it while the wallet is in use.
func (n *network) walletOf(home string) *wallet {
	n.t.Helper()
	mnemonic, err := os.ReadFile(filepath.Join(n.home(home), "mnemonic.txt"))
	require.NoError(n.t, err)
	secret, err := hd.Secp256k1.Derive()(strings.TrimSpace(string(mnemonic)), "", sdk.FullFundraiserPath)
	require.NoError(n.t, err)
	return n.openWallet(&secp256k1.PrivKey{Key: secret})
}

// fundWallets makes new accounts, with coins of the first validator's.
func (n *network) fundWallets(count int) (wallets []*wallet) {
	n.t.Helper()
	keys := make([]*secp256k1.PrivKey, count)
	args := []string{"tx", "bank", "multi-send", "validator"}
	if count == 1 {
		args[2] = "send"
	}
	for i := range keys {
		keys[i] = secp256k1.GenPrivKey()
		args = append(args, sdk.AccAddress(keys[i].PubKey().Address()).String())
	}
	n.run("validator0", append(args, "1000000000000ucml", "--yes")...).ok()
	for _, key := range keys {
		wallets = append(wallets, n.openWallet(key))
	}
	return wallets
}

func (w *wallet) sign(ctx context.Context, gas uint64, fee int64, msgs ...sdk.Msg) ([]byte, error) {
	const mode = signing.SignMode_SIGN_MODE_DIRECT
	config := encoding().TxConfig
	builder := config.NewTxBuilder()
	builder.SetGasLimit(gas)
	builder.SetFeeAmount(sdk.NewCoins(sdk.NewInt64Coin(app.Denom, fee)))
	if err := builder.SetMsgs(msgs...); err != nil {
		return nil, err
	}
	signature := signing.SignatureV2{PubKey: w.key.PubKey(), Sequence: w.sequence, Data: &signing.SingleSignatureData{SignMode: mode}}
	if err := builder.SetSignatures(signature); err != nil {
		return nil, err
	}
	signer := authsigning.SignerData{ChainID: w.chainID, AccountNumber: w.number, Sequence: w.sequence}
	signature, err := tx.SignWithPrivKey(ctx, mode, signer, builder, w.key, config, w.sequence)
	if err != nil {
		return nil, err
	}
	if err := builder.SetSignatures(signature); err != nil {
		return nil, err
	}
	return config.TxEncoder()(builder.GetTx())
}

// offer returns the transaction if the node took it, and nil if its mempool had no room.
// The next call then offers the same transaction again, whatever its arguments.
func (w *wallet) offer(ctx context.Context, node *rpchttp.HTTP, gas uint64, fee int64, msgs ...sdk.Msg) (signed []byte, err error) {
	if signed, w.refused = w.refused, nil; signed == nil {
		if signed, err = w.sign(ctx, gas, fee, msgs...); err != nil {
			return nil, err
		}
	}
	res, err := node.BroadcastTxSync(ctx, signed)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil && !strings.Contains(err.Error(), mempool.ErrRecheckFull.Error()):
		return nil, err
	case err != nil, res.Code == sdkerrors.ErrMempoolIsFull.ABCICode():
		w.refused = signed
		return nil, nil //nolint:nilerr // The mempool is full, and the caller tries again.
	case res.Code != 0:
		return nil, fmt.Errorf("the node refused a transaction: %s", res.Log)
	}
	w.sequence++
	return signed, nil
}

// commit sends messages that pay the least fee, and requires them to succeed in a block.
func (n *network) commit(w *wallet, msgs ...sdk.Msg) {
	n.t.Helper()
	price := math.LegacyMustNewDecFromStr(cmp.Or(n.options.gasPrice, "0"))
	n.commitWith(w, walletGas, price.MulInt64(walletGas).Ceil().TruncateInt64(), msgs...)
}

func (n *network) commitWith(w *wallet, gas uint64, fee int64, msgs ...sdk.Msg) {
	n.t.Helper()
	result := n.awaitTx(n.RPC, n.submit(w, gas, fee, msgs...))
	require.Zero(n.t, result.Code, result.Log)
}

// submit returns a transaction once the node's mempool has taken it.
func (n *network) submit(w *wallet, gas uint64, fee int64, msgs ...sdk.Msg) (signed []byte) {
	n.t.Helper()
	eventually(n.t, "room in the mempool", func() bool {
		var err error
		signed, err = w.offer(n.t.Context(), n.rpc(n.RPC), gas, fee, msgs...)
		require.NoError(n.t, err)
		return signed != nil
	})
	return signed
}

// awaitTx returns a transaction's result, once a node has it. If that is the network's own node, queries then show its effect.
func (n *network) awaitTx(node string, signed cmttypes.Tx) (result abci.ExecTxResult) {
	n.t.Helper()
	client := n.rpc(node)
	eventually(n.t, "a transaction's block", func() bool {
		found, err := client.Tx(n.t.Context(), signed.Hash(), false)
		if err != nil {
			return false
		}
		result = found.TxResult
		return node != n.RPC || n.height() >= found.Height
	})
	return result
}
