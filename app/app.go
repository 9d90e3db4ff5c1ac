// Package app wires the Cosmos SDK's modules and x/audit into the Cumulus chain.
package app

import (
	"fmt"
	"sync/atomic"

	"cosmossdk.io/log/v2"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/baseapp/txnrunner"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/version"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// MaxBlockGas is a new chain's gas limit per block: about a second of one core.
const MaxBlockGas = audit.DefaultBlockGas

// App is the chain's state machine.
type App struct {
	*baseapp.BaseApp
	Encoding
	keepers

	manager      *module.Manager
	configurator module.Configurator
	inGenesis    bool // while initChain runs
	// blockVersion is the version under whose rules the latest block runs.
	blockVersion atomic.Uint64
}

var _ servertypes.Application = (*App)(nil)

// New opens the latest state in db. The App owns db: Close closes it.
func New(logger log.Logger, db dbm.DB, settings servertypes.AppOptions, options ...func(*baseapp.BaseApp)) (*App, error) {
	enc, err := NewEncoding()
	if err != nil {
		return nil, err
	}
	options = append([]func(*baseapp.BaseApp){baseapp.EnableBlockGasMeter()}, options...)
	app := &App{
		BaseApp:  baseapp.NewBaseApp("cumulus", logger, db, enc.TxConfig.TxDecoder(), options...),
		Encoding: enc,
	}
	app.blockVersion.Store(latestVersion) // until a block has run
	app.SetVersion(version.Version)
	app.SetInterfaceRegistry(enc.Codec.InterfaceRegistry())
	app.SetTxEncoder(enc.TxConfig.TxEncoder())
	app.SetBlockSTMTxRunner(txnrunner.NewDefaultRunner(app.decodeInBlock)) // It runs them one by one.

	app.mountKeepers(settings)
	if err := app.registerModules(); err != nil {
		return nil, fmt.Errorf("register the modules: %w", err)
	}
	app.SetAnteHandler(app.anteHandler(app.orderByUrgency(settings)))

	if err := app.LoadLatestVersion(); err != nil {
		return nil, fmt.Errorf("load the state: %w", err)
	}
	return app, nil
}
