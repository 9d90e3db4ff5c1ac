package localnet

import (
	"context"
	"errors"
	"fmt"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/cosmos/gogoproto/proto"
)

// voteGas is about twice what a proposal takes, and a vote takes less.
const voteGas = 500_000

// node asks the first validator.
func (n *network) node() client.Context { return n.client.WithClient(n.nodes[0]).WithGRPCClient(nil) }

// send has a validator's account sign a message of governance, waits for its block and reads its response.
// A command would do, but twenty of them may not start within an expedited vote.
func (n *network) send(ctx context.Context, validator int, response proto.Message, build func(from string) (sdk.Msg, error)) error {
	signed, err := n.sign(ctx, party{name: validatorName(validator), role: roleValidator}, build)
	if err != nil {
		return fmt.Errorf("sign as %s: %w", validatorName(validator), err)
	}
	sent, err := n.nodes[0].BroadcastTxSync(ctx, signed)
	if err != nil {
		return err
	}
	result := abci.ExecTxResult{Code: sent.Code, Log: sent.Log}
	if result.IsOK() {
		err = n.await(ctx, "a transaction of "+validatorName(validator), func() bool {
			found, err := n.nodes[0].Tx(ctx, sent.Hash, false)
			if err == nil {
				result = found.TxResult
			}
			return err == nil
		})
	}
	if err != nil {
		return err
	}
	if !result.IsOK() {
		return fmt.Errorf("a transaction of %s failed: %s", validatorName(validator), result.Log)
	}
	var data sdk.TxMsgData
	if err := data.Unmarshal(result.Data); err != nil || len(data.MsgResponses) != 1 {
		return errors.Join(errors.New("a transaction has no response"), err)
	}
	return proto.Unmarshal(data.MsgResponses[0].Value, response)
}

func (n *network) sign(ctx context.Context, signer party, build func(from string) (sdk.Msg, error)) ([]byte, error) {
	from, err := n.partyAddress(signer)
	if err != nil {
		return nil, err
	}
	msg, err := build(from)
	if err != nil {
		return nil, err
	}
	keys, err := n.keyring(n.home(signer.name))
	if err != nil {
		return nil, err
	}
	reply, err := authtypes.NewQueryClient(n.node()).AccountInfo(ctx, &authtypes.QueryAccountInfoRequest{Address: from})
	if err != nil {
		return nil, err
	}
	factory := tx.Factory{}.WithChainID(chainID).WithKeybase(keys).WithTxConfig(n.client.TxConfig).
		WithAccountNumber(reply.Info.AccountNumber).WithSequence(reply.Info.Sequence).WithGas(voteGas).WithGasPrices(n.GasPrice)
	builder, err := factory.BuildUnsignedTx(msg)
	if err != nil {
		return nil, err
	}
	if err := tx.Sign(ctx, factory, signer.role, builder, true); err != nil {
		return nil, err
	}
	return n.client.TxConfig.TxEncoder()(builder.GetTx())
}
