package app

import (
	"encoding/json"
	"fmt"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/x/staking"
)

func (app *App) initChain(ctx sdk.Context, req *abci.RequestInitChain) (*abci.ResponseInitChain, error) {
	var state map[string]json.RawMessage
	if err := json.Unmarshal(req.AppStateBytes, &state); err != nil {
		return nil, fmt.Errorf("read the genesis state: %w", err)
	}
	app.inGenesis = true
	defer func() { app.inGenesis = false }()
	response, err := app.manager.InitGenesis(ctx, app.Codec, state)
	if err != nil {
		return nil, err
	}
	return response, app.recordVersions(ctx)
}

// Export returns the state after the block at height as the genesis of a chain that goes on from the
// next height. A height below 1 means the latest. With no modules named, it exports them all.
func (app *App) Export(height int64, modules ...string) (servertypes.ExportedApp, error) {
	latest := app.LastBlockHeight()
	if height < 1 {
		height = latest
	}
	if latest == 0 || height > latest {
		return servertypes.ExportedApp{}, fmt.Errorf("no state to export: this node has committed %d blocks", latest)
	}
	store, err := app.CommitMultiStore().CacheMultiStoreWithVersion(height)
	if err != nil {
		return servertypes.ExportedApp{}, fmt.Errorf("load the state at height %d: %w", height, err)
	}
	ctx := sdk.NewContext(store, cmtproto.Header{ChainID: app.ChainID(), Height: height}, false, app.Logger())

	state, err := app.manager.ExportGenesisForModules(ctx, app.Codec, modules)
	if err != nil {
		return servertypes.ExportedApp{}, err
	}
	exported := servertypes.ExportedApp{Height: height + 1, ConsensusParams: app.GetConsensusParams(ctx)}
	if exported.AppState, err = json.Marshal(state); err != nil {
		return servertypes.ExportedApp{}, err
	}
	exported.Validators, err = staking.WriteValidators(ctx, app.staking)
	return exported, err
}
