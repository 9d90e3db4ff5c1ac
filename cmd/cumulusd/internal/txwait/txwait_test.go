package txwait

import (
	"bytes"
	"context"
	"encoding/hex"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authcli "github.com/cosmos/cosmos-sdk/x/auth/client/cli"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	bankcli "github.com/cosmos/cosmos-sdk/x/bank/client/cli"
	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/testproxy"
)

// realNode has no index of transactions.
var realNode *apptest.Node

func TestMain(m *testing.M) { apptest.Main(m, &realNode) }

// send runs `tx bank send` from a key to itself, through a node with a fault.
func send(t *testing.T, key *secp256k1.PrivKey, fault testproxy.Fault, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	enc, err := app.NewEncoding()
	require.NoError(t, err)
	keys := keyring.NewInMemory(enc.Codec)
	require.NoError(t, keys.ImportPrivKeyHex("key", hex.EncodeToString(key.Key), "secp256k1"))
	proxy := testproxy.New(t, realNode.URL)
	proxy.Set(fault)
	var out, progress bytes.Buffer
	ctx := client.Context{}.WithCodec(enc.Codec).WithInterfaceRegistry(enc.Codec.InterfaceRegistry()).WithTxConfig(enc.TxConfig).
		WithAccountRetriever(authtypes.AccountRetriever{}).WithKeyring(keys).WithChainID(apptest.ChainID).WithOutput(&out)
	cmd := bankcli.NewSendTxCmd(enc.TxConfig.SigningContext().AddressCodec())
	Wrap(cmd)
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetErr(&progress)
	cmd.SetArgs(append([]string{"key", sdk.AccAddress(key.PubKey().Address()).String(), "--yes", "--node", proxy.URL, "--gas-prices", apptest.GasPrice}, args...))
	err = cmd.ExecuteContext(context.WithValue(t.Context(), client.ClientContextKey, &ctx))
	return out.String(), progress.String(), err
}

func TestWorksWithoutAnIndexOrGRPC(t *testing.T) {
	t.Parallel()
	stdout, _, err := send(t, realNode.FundedKey(), testproxy.WithoutGRPC, "5ucml")
	require.NoError(t, err)
	require.Contains(t, stdout, "coin_received")
	_, _, err = send(t, realNode.FundedKey(), testproxy.WithoutGRPC, "5ucml", "--generate-only", "--gas", "auto")
	require.NoError(t, err)
}

func TestNothingIsSentToANodeThatCannotTellTheResult(t *testing.T) {
	t.Parallel()
	_, _, err := send(t, realNode.FundedKey(), func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Fee() != nil {
			t.Error("it was sent")
		}
		return testproxy.DiscardingResults(ctx, call)
	}, "5ucml")
	require.ErrorContains(t, err, `set indexer = "kv" or discard_abci_responses = false`)
}

func TestFullMempoolIsWaitedOut(t *testing.T) {
	t.Parallel()
	var offers atomic.Int64
	_, stderr, err := send(t, realNode.FundedKey(), func(_ context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Fee() != nil {
			switch offers.Add(1) {
			case 1:
				return &testproxy.Reply{Result: map[string]any{"code": sdkerrors.ErrMempoolIsFull.ABCICode(), "codespace": sdkerrors.RootCodespace}}
			case 2:
				return testproxy.Failure("mempool is full: number of txs 5000")
			}
		}
		return call.Forward()
	}, "5ucml")
	require.NoError(t, err)
	require.Equal(t, "Still waiting, but the node's mempool is full.\n", stderr)
}

func TestFailureIsTheReasonAlone(t *testing.T) {
	t.Parallel()
	const tooMuch = "9000000000000000ucml"
	_, _, err := send(t, realNode.FundedKey(), nil, tooMuch)
	require.Regexp(t, `^spendable balance \d+ucml is smaller than `+tooMuch+`: insufficient funds$`, err.Error())
	_, _, err = send(t, realNode.FundedKey(), nil, tooMuch, "--gas", "200000")
	require.Regexp(t, `^the transaction failed in block \d+: spendable balance`, err.Error())
	_, _, err = send(t, secp256k1.GenPrivKey(), nil, "5ucml")
	require.Regexp(t, `^account \w+ is not on the chain: send it some funds first$`, err.Error())
}

func TestQueryNamesTheSettingInItsWay(t *testing.T) {
	t.Parallel()
	proxy := testproxy.New(t, realNode.URL)
	proxy.Set(testproxy.DiscardingResults)
	for setting, cmd := range map[string]*cobra.Command{`indexer = "kv"`: authcli.QueryTxCmd(), "discard_abci_responses": server.QueryBlockResultsCmd()} {
		cmd.SilenceErrors, cmd.SilenceUsage = true, true
		cmd.SetArgs([]string{"02", "--node", proxy.URL})
		require.ErrorContains(t, WithCause(Connect(cmd).ExecuteContext(t.Context())), setting)
	}
}

func TestEachReasonToWaitIsToldOnce(t *testing.T) {
	var progress strings.Builder
	v, start := vigil{progress: &progress, sent: 7}, time.Now()
	v.observe(7, nil, start)
	v.observe(8, nil, start.Add(stallTime))
	require.Empty(t, progress.String())
	v.observe(8, nil, start.Add(3*stallTime))
	v.observe(8, nil, start.Add(4*stallTime))
	v.observe(0, context.Canceled, start.Add(5*stallTime))
	v.observe(7+overdueBlocks, nil, start.Add(6*stallTime))
	require.Regexp(t, `^.*the chain has halted.*\n.*the node fails.*\n.*validators may ask more.*\n$`, progress.String())
}
