package app

import (
	reflectionv1 "cosmossdk.io/api/cosmos/reflection/v1"
	"github.com/cosmos/cosmos-sdk/runtime/services"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/x/auth"
	authzmodule "github.com/cosmos/cosmos-sdk/x/authz/module"
	"github.com/cosmos/cosmos-sdk/x/bank"
	"github.com/cosmos/cosmos-sdk/x/consensus"
	"github.com/cosmos/cosmos-sdk/x/distribution"
	"github.com/cosmos/cosmos-sdk/x/evidence"
	feegrantmodule "github.com/cosmos/cosmos-sdk/x/feegrant/module"
	"github.com/cosmos/cosmos-sdk/x/genutil"
	"github.com/cosmos/cosmos-sdk/x/gov"
	"github.com/cosmos/cosmos-sdk/x/slashing"
	"github.com/cosmos/cosmos-sdk/x/staking"
	"github.com/cosmos/cosmos-sdk/x/upgrade"

	"github.com/cumulusnet/cumulus/x/audit"
)

func (app *App) registerModules() error {
	cdc, registry := app.Codec, app.Codec.InterfaceRegistry()
	accounts, coins := app.AccountKeeper, app.BankKeeper
	m := module.NewManager(
		audit.NewAppModule(app.AuditKeeper),
		auth.NewAppModule(cdc, accounts, nil),
		authzmodule.NewAppModule(cdc, app.authz, accounts, coins, registry),
		bank.NewAppModule(cdc, coins, accounts),
		guardedConsensus{consensus.NewAppModule(cdc, app.consensus), app.consensus, app.AuditKeeper},
		distribution.NewAppModule(cdc, app.distribution, accounts, coins, app.staking),
		evidence.NewAppModule(*app.evidence),
		feegrantmodule.NewAppModule(cdc, accounts, coins, app.feegrant, registry),
		genutil.NewAppModule(accounts, app.staking, app.BaseApp, app.TxConfig),
		gov.NewAppModule(cdc, app.gov, accounts, coins),
		slashing.NewAppModule(cdc, app.slashing, accounts, coins, app.staking, registry),
		staking.NewAppModule(cdc, app.staking, accounts, coins),
		upgrade.NewAppModule(app.upgrade, accounts.AddressCodec()),
	)
	app.manager = m

	// The manager panics if one of these lists leaves out a module that has the hook.
	m.SetOrderPreBlockers("upgrade", "auth")
	// Rewards are paid out before slashing changes the stake that earned them.
	m.SetOrderBeginBlockers("distribution", "slashing", "evidence", "staking", "authz", "audit")
	m.SetOrderEndBlockers("bank", "gov", "staking", "feegrant", "audit")
	// Genesis transactions need accounts, coins and staking in place.
	genesisOrder := []string{
		"auth", "bank", "distribution", "staking", "slashing", "gov", "audit", "genutil",
		"evidence", "authz", "feegrant", "upgrade", "consensus",
	}
	m.SetOrderInitGenesis(genesisOrder...)
	m.SetOrderExportGenesis(genesisOrder...)

	app.SetInitChainer(app.initChain)
	app.SetPreBlocker(app.preBlock)
	app.SetBeginBlocker(m.BeginBlock)
	app.SetEndBlocker(m.EndBlock)

	reflection, err := services.NewReflectionService()
	if err != nil {
		return err
	}
	reflectionv1.RegisterReflectionServiceServer(app.GRPCQueryRouter(), reflection)
	app.configurator = module.NewConfigurator(cdc, app.MsgServiceRouter(), app.GRPCQueryRouter())
	return m.RegisterServices(app.configurator)
}
