package app

import (
	"encoding/json"
	"testing"
	"time"

	"cosmossdk.io/log/v2"
	abci "github.com/cometbft/cometbft/abci/types"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

const testChainID = "test"

// chain drives the real App through ABCI. Its accounts are "owner", "server", "auditor" and "stranger".
type chain struct {
	*App
	t  *testing.T
	db dbm.DB
}

func key(name string) *secp256k1.PrivKey { return secp256k1.GenPrivKeyFromSecret([]byte(name)) }
func account(name string) sdk.AccAddress { return sdk.AccAddress(key(name).PubKey().Address()) }
func coins(amount int64) sdk.Coins       { return sdk.NewCoins(sdk.NewInt64Coin(Denom, amount)) }
func blockTime(height int64) time.Time   { return time.Unix(1_800_000_000+height, 0).UTC() }
func send(from string) sdk.Msg {
	return banktypes.NewMsgSend(account(from), account("owner"), coins(1))
}

func newChain(t *testing.T) *chain { return newChainAt(t, latestVersion) }

// newChainAt starts a chain of version 2 or later.
func newChainAt(t *testing.T, version uint64) *chain {
	c := &chain{t: t, db: dbm.NewMemDB()}
	c.restart()
	var accounts []authtypes.GenesisAccount
	var balances []banktypes.Balance
	for i, name := range []string{"owner", "server", "auditor", "stranger"} {
		accounts = append(accounts, authtypes.NewBaseAccount(account(name), nil, uint64(i), 0))
		balances = append(balances, banktypes.Balance{Address: account(name).String(), Coins: coins(1e12)})
	}
	validators, err := sims.CreateRandomValidatorSet()
	require.NoError(t, err)
	state, err := sims.GenesisStateWithValSet(c.Codec, c.Modules.DefaultGenesis(c.Codec), validators, accounts, balances...)
	require.NoError(t, err)
	state[audit.ModuleName] = c.Codec.MustMarshalJSON(&audit.GenesisState{Params: audit.DefaultParams(), Version: version})
	genesis, err := json.Marshal(state)
	require.NoError(t, err)
	params := cmttypes.DefaultConsensusParams().ToProto()
	params.Block.MaxGas = MaxBlockGas
	_, err = c.InitChain(&abci.RequestInitChain{ChainId: testChainID, AppStateBytes: genesis, ConsensusParams: &params})
	require.NoError(t, err)
	c.block()
	return c
}

// restart opens the same database in a new App, whose mempool holds 10 transactions.
func (c *chain) restart() {
	var err error
	settings := sims.AppOptionsMap{"home": c.t.TempDir(), "mempool.size": 10}
	c.App, err = New(log.NewNopLogger(), c.db, settings, baseapp.SetChainID(testChainID))
	require.NoError(c.t, err)
}

func (c *chain) block(txs ...[]byte) []*abci.ExecTxResult {
	height := c.LastBlockHeight() + 1
	res, err := c.FinalizeBlock(&abci.RequestFinalizeBlock{Height: height, Time: blockTime(height), Hash: make([]byte, 32), Txs: txs})
	require.NoError(c.t, err)
	_, err = c.Commit()
	require.NoError(c.t, err)
	return res.TxResults
}

// do commits a block in which msgs succeed.
func (c *chain) do(from string, msgs ...sdk.Msg) {
	c.t.Helper()
	res := c.block(c.sign(from, msgs))[0]
	require.Zero(c.t, res.Code, res.Log)
}

// sign uses the sequence that follows the sender's transactions in the mempool.
func (c *chain) sign(from string, msgs []sdk.Msg, edits ...func(client.TxBuilder)) []byte {
	builder := c.TxConfig.NewTxBuilder()
	require.NoError(c.t, builder.SetMsgs(msgs...))
	builder.SetGasLimit(5_000_000)
	for _, edit := range edits {
		edit(builder)
	}
	const mode = signing.SignMode_SIGN_MODE_DIRECT
	sender := c.AccountKeeper.GetAccount(c.NewContext(true), account(from))
	signature := signing.SignatureV2{PubKey: key(from).PubKey(), Sequence: sender.GetSequence(), Data: &signing.SingleSignatureData{SignMode: mode}}
	require.NoError(c.t, builder.SetSignatures(signature))
	signer := authsigning.SignerData{ChainID: testChainID, AccountNumber: sender.GetAccountNumber(), Sequence: signature.Sequence}
	signature, err := tx.SignWithPrivKey(c.t.Context(), mode, signer, builder, key(from), c.TxConfig, signature.Sequence)
	require.NoError(c.t, err)
	require.NoError(c.t, builder.SetSignatures(signature))
	bytes, err := c.TxConfig.TxEncoder()(builder.GetTx())
	require.NoError(c.t, err)
	return bytes
}

func (c *chain) check(bytes []byte, kind abci.CheckTxType) *abci.ResponseCheckTx {
	res, err := c.CheckTx(&abci.RequestCheckTx{Tx: bytes, Type: kind})
	require.NoError(c.t, err)
	return res
}

// propose returns the transactions of the next block.
func (c *chain) propose() [][]byte {
	height := c.LastBlockHeight() + 1
	proposal, err := c.PrepareProposal(&abci.RequestPrepareProposal{Height: height, Time: blockTime(height), MaxTxBytes: 1 << 20})
	require.NoError(c.t, err)
	return proposal.Txs
}

// submit signs a transaction and requires the mempool to take it.
func (c *chain) submit(from string, msg sdk.Msg, edits ...func(client.TxBuilder)) []byte {
	c.t.Helper()
	bytes := c.sign(from, []sdk.Msg{msg}, edits...)
	res := c.check(bytes, abci.CheckTxType_New)
	require.Zero(c.t, res.Code, res.Log)
	return bytes
}
