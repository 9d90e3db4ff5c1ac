package chain

import (
	"errors"
	"fmt"

	abci "github.com/cometbft/cometbft/abci/types"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	"github.com/cosmos/gogoproto/proto"
)

// draft is a transaction before it is signed.
type draft struct {
	msgs     []sdk.Msg
	memo     string
	sequence uint64
	timeout  int64 // the last height that may include it
	gas      uint64
	price    sdk.DecCoin // of gas; the zero value pays nothing
}

// sign encodes the transaction, signed in direct mode.
func (d draft) sign(account Account, chainID string, accountNumber uint64) ([]byte, error) {
	msgs, err := txtypes.SetMsgs(d.msgs)
	if err != nil {
		return nil, err
	}
	publicKey, err := codectypes.NewAnyWithValue(account.PubKey())
	if err != nil {
		return nil, err
	}
	direct := &txtypes.ModeInfo{Sum: &txtypes.ModeInfo_Single_{Single: &txtypes.ModeInfo_Single{Mode: signing.SignMode_SIGN_MODE_DIRECT}}}
	doc := txtypes.SignDoc{ChainId: chainID, AccountNumber: accountNumber}
	if doc.BodyBytes, err = proto.Marshal(&txtypes.TxBody{Messages: msgs, Memo: d.memo, TimeoutHeight: uint64(d.timeout)}); err != nil {
		return nil, err
	}
	if doc.AuthInfoBytes, err = proto.Marshal(&txtypes.AuthInfo{
		SignerInfos: []*txtypes.SignerInfo{{PublicKey: publicKey, ModeInfo: direct, Sequence: d.sequence}},
		Fee:         &txtypes.Fee{Amount: feeRoundedUp(d.price, d.gas), GasLimit: d.gas},
	}); err != nil {
		return nil, err
	}
	signBytes, err := doc.Marshal()
	if err != nil {
		return nil, err
	}
	signature, err := account.Sign(signBytes)
	if err != nil {
		return nil, err
	}
	return proto.Marshal(&txtypes.TxRaw{BodyBytes: doc.BodyBytes, AuthInfoBytes: doc.AuthInfoBytes, Signatures: [][]byte{signature}})
}

// Result is a transaction that succeeded in a block.
type Result struct {
	// Hash is in upper-case hexadecimal, as `cumulusd query tx` takes it.
	Hash    string
	Height  int64
	GasUsed int64
	// Size is the length of the transaction in bytes.
	Size   int
	Events []abci.Event

	data []byte
}

// Response decodes the response to the transaction's first message.
func (r Result) Response(response proto.Message) error {
	var data sdk.TxMsgData
	if err := data.Unmarshal(r.data); err != nil {
		return fmt.Errorf("decode the result of transaction %s: %w", r.Hash, err)
	}
	if len(data.MsgResponses) == 0 || data.MsgResponses[0].TypeUrl != sdk.MsgTypeURL(response) {
		return errors.New("transaction " + r.Hash + " returned no " + proto.MessageName(response))
	}
	return proto.Unmarshal(data.MsgResponses[0].Value, response)
}
