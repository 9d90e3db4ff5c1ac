package app

import (
	"context"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/x/consensus"
	consensuskeeper "github.com/cosmos/cosmos-sdk/x/consensus/keeper"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"
	"google.golang.org/grpc"

	auditkeeper "github.com/cumulusnet/cumulus/x/audit/keeper"
)

// guardedConsensus is x/consensus, but asks the judge before it changes the size of blocks.
type guardedConsensus struct {
	consensus.AppModule
	keeper consensuskeeper.Keeper
	judge  auditkeeper.Keeper
}

func (m guardedConsensus) RegisterServices(registrar grpc.ServiceRegistrar) error {
	consensustypes.RegisterMsgServer(registrar, m)
	consensustypes.RegisterQueryServer(registrar, m.keeper)
	return nil
}

func (m guardedConsensus) UpdateParams(ctx context.Context, msg *consensustypes.MsgUpdateParams) (*consensustypes.MsgUpdateParamsResponse, error) {
	if msg.Block != nil {
		if err := m.judge.CheckBlockLimits(sdk.UnwrapSDKContext(ctx), *msg.Block); err != nil {
			return nil, err
		}
	}
	return m.keeper.UpdateParams(ctx, msg)
}
