package app

import (
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/x/authz"
	upgradetypes "github.com/cosmos/cosmos-sdk/x/upgrade/types"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// passPlan schedules an upgrade as a vote would, and runs the blocks up to the plan's own.
func (c *chain) passPlan(name string) {
	height := c.LastBlockHeight()
	ctx := sdk.NewContext(c.CommitMultiStore(), cmtproto.Header{Height: height}, false, c.Logger())
	require.NoError(c.t, c.upgrade.ScheduleUpgrade(ctx, upgradetypes.Plan{Name: name, Height: height + 2}))
	c.block()
	c.block()
}

func TestVersion2KnowsNothingOfSetsUntilTheUpgrade(t *testing.T) {
	c, owner := newChainAt(t, audit.Version2), account("owner").String()
	demand := &audit.MsgDemand{Owner: owner, DealID: 1, FileID: make([]byte, 32), Chunks: []uint64{0}}
	grant, err := authz.NewMsgGrant(account("owner"), account("server"), authz.NewGenericAuthorization(sdk.MsgTypeURL(demand)), nil)
	require.NoError(t, err)
	undecodable := []sdk.Msg{
		demand, exec("owner", demand), &audit.MsgAddFiles{Owner: owner}, &audit.MsgDropFiles{Owner: owner}, &audit.MsgHandOver{Server: owner},
		&audit.MsgCreateDeal{Owner: owner, Receipt: audit.Receipt{SetSignature: []byte{1}}},
	}
	for _, msg := range undecodable {
		// This is all that the release of version 2 makes of it, should a proposer put it in a block.
		want := sdkerrors.ResponseExecTxResultWithEvents(sdkerrors.ErrTxDecode, 0, 0, nil, false)
		require.Equal(t, want, c.block(c.sign("owner", []sdk.Msg{msg}))[0], "%T", msg)
	}
	for _, msg := range []sdk.Msg{demand, exec("owner", demand), grant} {
		require.Contains(t, c.check(c.sign("owner", []sdk.Msg{msg}), abci.CheckTxType_New).Log, "needs the software upgrade v3", "%T", msg)
	}
	require.Equal(t, sdkerrors.ErrInvalidType.ABCICode(), c.block(c.sign("owner", []sdk.Msg{grant}))[0].Code)

	c.passPlan(audit.UpgradeV3)
	c.do("owner", grant)
	// x/upgrade stops a binary that lacks the handler of the last upgrade.
	c.restart()
	require.Equal(t, audit.ErrDealNotFound.ABCICode(), c.block(c.sign("owner", []sdk.Msg{demand}))[0].Code)
}
