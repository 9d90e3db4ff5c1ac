package keeper_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/gogoproto/proto"
	"github.com/stretchr/testify/require"

	errorsmod "cosmossdk.io/errors"

	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/codec"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	"github.com/cosmos/cosmos-sdk/x/authz"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// envelope is all of a transaction but its messages.
type envelope struct {
	gas     uint64
	fee     int64
	granter sdk.AccAddress
	mode    signing.SignMode
}

var plain = envelope{gas: app.MaxBlockGas, mode: signing.SignMode_SIGN_MODE_DIRECT}

// sign makes a transaction for the next block, from the first message's signer.
func (c *chain) sign(e envelope, msgs ...sdk.Msg) []byte {
	c.t.Helper()
	signers, _, err := c.app.Codec.GetMsgV1Signers(msgs[0])
	require.NoError(c.t, err)
	from := accountOf(sdk.AccAddress(signers[0]).String())
	data := authsigning.SignerData{
		Address: from.address, ChainID: c.id, PubKey: from.key.PubKey(), Sequence: c.unsent[from.address],
		AccountNumber: uint64(slices.IndexFunc(accounts, func(a account) bool { return a.address == from.address })),
	}
	if c.app.LastBlockHeight() > 0 {
		data.Sequence += c.app.AccountKeeper.GetAccount(c.ctx(), from.raw).GetSequence()
	}
	c.unsent[from.address]++

	builder := c.app.TxConfig.NewTxBuilder()
	require.NoError(c.t, builder.SetMsgs(msgs...))
	builder.SetGasLimit(min(e.gas, cmp.Or(c.txGas, e.gas)))
	builder.SetFeeAmount(sdk.NewCoins(ucml(e.fee)))
	builder.SetFeeGranter(e.granter)
	signature := signing.SignatureV2{PubKey: data.PubKey, Sequence: data.Sequence, Data: &signing.SingleSignatureData{SignMode: e.mode}}
	require.NoError(c.t, builder.SetSignatures(signature))
	signature, err = clienttx.SignWithPrivKey(c.t.Context(), e.mode, data, builder, from.key, c.app.TxConfig, data.Sequence)
	require.NoError(c.t, err)
	require.NoError(c.t, builder.SetSignatures(signature))
	encoded, err := c.app.TxConfig.TxEncoder()(builder.GetTx())
	require.NoError(c.t, err)
	return encoded
}

// send runs a block of one transaction.
func (c *chain) send(msgs ...sdk.Msg) result {
	c.t.Helper()
	return c.block(c.sign(plain, msgs...))[0]
}

func (c *chain) must(msgs ...sdk.Msg) result {
	c.t.Helper()
	return c.send(msgs...).ok()
}

func (c *chain) refuse(want error, msg sdk.Msg) {
	c.t.Helper()
	require.ErrorIs(c.t, c.send(msg).err(), want)
}

// together runs a block in which each message is a transaction that must succeed.
func (c *chain) together(msgs ...sdk.Msg) {
	c.t.Helper()
	var txs [][]byte
	for _, msg := range msgs {
		txs = append(txs, c.sign(plain, msg))
	}
	for _, r := range c.block(txs...) {
		r.ok()
	}
}

// delegated lets the stranger send msg for its signer, and returns what it would send.
func (c *chain) delegated(from account, msg sdk.Msg) sdk.Msg {
	c.t.Helper()
	grant, err := authz.NewMsgGrant(from.raw, stranger.raw, authz.NewGenericAuthorization(sdk.MsgTypeURL(msg)), nil)
	require.NoError(c.t, err)
	c.must(grant)
	return byStranger(msg)
}

func byStranger(msg sdk.Msg) sdk.Msg {
	exec := authz.NewMsgExec(stranger.raw, []sdk.Msg{msg})
	return &exec
}

type result struct {
	t testing.TB
	*abci.ExecTxResult
}

func (r result) err() error {
	if r.IsOK() {
		return nil
	}
	return errorsmod.ABCIError(r.Codespace, r.Code, r.Log)
}

func (r result) ok() result {
	r.t.Helper()
	require.NoError(r.t, r.err())
	return r
}

func (r result) gas() uint64 { return uint64(r.GasUsed) }

// decode reads the response to the first message.
func (r result) decode(response proto.Message) {
	r.t.Helper()
	var data sdk.TxMsgData
	require.NoError(r.t, data.Unmarshal(r.Data))
	require.NoError(r.t, proto.Unmarshal(data.MsgResponses[0].Value, response))
}

// penalty is the ruling in the response to a move; all four have it as their one field.
func (r result) penalty() *types.Ruling {
	r.t.Helper()
	var response types.MsgRespondResponse
	r.decode(&response)
	return response.Ruling
}

// typedEvents returns the module's events, in order.
func typedEvents(t testing.TB, events []abci.Event) []proto.Message {
	t.Helper()
	var typed []proto.Message
	for _, event := range events {
		if strings.HasPrefix(event.Type, "cumulus.audit.v1.") {
			event.Attributes = slices.DeleteFunc(slices.Clone(event.Attributes), func(a abci.EventAttribute) bool { return a.Key == "mode" })
			message, err := sdk.ParseTypedEvent(event)
			require.NoError(t, err)
			typed = append(typed, message)
		}
	}
	return typed
}

// requireSame compares by encoding, since equal amounts can differ in memory.
func requireSame(t testing.TB, want, got proto.Message) {
	t.Helper()
	wanted, err := codec.ProtoMarshalJSON(want, nil)
	require.NoError(t, err)
	found, err := codec.ProtoMarshalJSON(got, nil)
	require.NoError(t, err)
	require.IsType(t, want, got)
	require.JSONEq(t, string(wanted), string(found))
}

func requireEvents(t testing.TB, events []abci.Event, want ...proto.Message) {
	t.Helper()
	got := typedEvents(t, events)
	require.Len(t, got, len(want))
	for i := range want {
		requireSame(t, want[i], got[i])
	}
}
