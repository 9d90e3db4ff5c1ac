package chain

import (
	"context"
	"path"

	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/cosmos/cosmos-sdk/x/authz"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// BlockBytes is the most bytes that a block holds, or -1 for no limit.
func (c *Client) BlockBytes(ctx context.Context) (int64, error) {
	var response consensustypes.QueryParamsResponse
	if _, err := c.query(ctx, "/cosmos.consensus.v1.Query/Params", latest, &consensustypes.QueryParamsRequest{}, &response); err != nil {
		return 0, err
	}
	return response.GetParams().GetBlock().GetMaxBytes(), nil
}

// SendHandOver is SendBy for the answer to a demand. Like SendProof, it asks for
// the gas to settle the period even if its simulation did not.
func (s *Sender) SendHandOver(ctx context.Context, deadline int64, deal types.Deal, msg *types.MsgHandOver) (Result, error) {
	return s.send(ctx, deadline, draft{msgs: []sdk.Msg{msg}}, atLeast(types.GasOf(deal.Terms, deal.File).HandOver()))
}

// HandOvers returns the hand-overs in a block's transactions, even in those that
// failed. The caller must verify each one against its file's digest.
func (c *Client) HandOvers(ctx context.Context, height int64) ([]*types.MsgHandOver, error) {
	txs, err := c.blockTxs(ctx, height)
	if err != nil {
		return nil, err
	}
	var found []*types.MsgHandOver
	for _, tx := range txs {
		var raw txtypes.TxRaw
		var body txtypes.TxBody
		if raw.Unmarshal(tx) == nil && body.Unmarshal(raw.BodyBytes) == nil {
			found = appendHandOvers(found, body.Messages, codectypes.MaxUnpackAnyRecursionDepth)
		}
	}
	return found, nil
}

// appendHandOvers also looks inside authz's MsgExec, since a server may answer through another
// account. A node refuses a transaction whose messages nest deeper than it unpacks them.
func appendHandOvers(found []*types.MsgHandOver, msgs []*codectypes.Any, depth int) []*types.MsgHandOver {
	for _, msg := range msgs {
		var handOver types.MsgHandOver
		var exec authz.MsgExec
		switch name := path.Base(msg.GetTypeUrl()); {
		case name == proto.MessageName(&handOver) && handOver.Unmarshal(msg.Value) == nil:
			found = append(found, &handOver)
		case name == proto.MessageName(&exec) && depth > 0 && exec.Unmarshal(msg.Value) == nil:
			found = appendHandOvers(found, exec.Msgs, depth-1)
		}
	}
	return found
}
