package app

import (
	corestore "cosmossdk.io/core/store"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/codec/address"
	"github.com/cosmos/cosmos-sdk/runtime"
	"github.com/cosmos/cosmos-sdk/server"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	authkeeper "github.com/cosmos/cosmos-sdk/x/auth/keeper"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	authzkeeper "github.com/cosmos/cosmos-sdk/x/authz/keeper"
	bankkeeper "github.com/cosmos/cosmos-sdk/x/bank/keeper"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	consensuskeeper "github.com/cosmos/cosmos-sdk/x/consensus/keeper"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"
	distrkeeper "github.com/cosmos/cosmos-sdk/x/distribution/keeper"
	distrtypes "github.com/cosmos/cosmos-sdk/x/distribution/types"
	evidencekeeper "github.com/cosmos/cosmos-sdk/x/evidence/keeper"
	evidencetypes "github.com/cosmos/cosmos-sdk/x/evidence/types"
	"github.com/cosmos/cosmos-sdk/x/feegrant"
	feegrantkeeper "github.com/cosmos/cosmos-sdk/x/feegrant/keeper"
	govkeeper "github.com/cosmos/cosmos-sdk/x/gov/keeper"
	govtypes "github.com/cosmos/cosmos-sdk/x/gov/types"
	govv1beta1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1beta1"
	slashingkeeper "github.com/cosmos/cosmos-sdk/x/slashing/keeper"
	slashingtypes "github.com/cosmos/cosmos-sdk/x/slashing/types"
	stakingkeeper "github.com/cosmos/cosmos-sdk/x/staking/keeper"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	upgradekeeper "github.com/cosmos/cosmos-sdk/x/upgrade/keeper"
	upgradetypes "github.com/cosmos/cosmos-sdk/x/upgrade/types"
	"github.com/spf13/cast"

	auditkeeper "github.com/cumulusnet/cumulus/x/audit/keeper"
	audittypes "github.com/cumulusnet/cumulus/x/audit/types"
)

// moduleAccounts lists the modules that hold coins, with their permissions. None may mint.
var moduleAccounts = map[string][]string{
	audittypes.ModuleName:               nil,
	authtypes.FeeCollectorName:          nil,
	distrtypes.ModuleName:               nil,
	govtypes.ModuleName:                 {authtypes.Burner},
	stakingtypes.BondedPoolName:         {authtypes.Burner, authtypes.Staking},
	stakingtypes.NotBondedPoolName:      {authtypes.Burner, authtypes.Staking},
	stakingtypes.KeyRotationFeePoolName: {authtypes.Burner},
}

type keepers struct {
	AccountKeeper authkeeper.AccountKeeper
	AuditKeeper   auditkeeper.Keeper
	BankKeeper    bankkeeper.BaseKeeper

	authz        authzkeeper.Keeper
	consensus    consensuskeeper.Keeper
	distribution distrkeeper.Keeper
	evidence     *evidencekeeper.Keeper
	feegrant     feegrantkeeper.Keeper
	gov          *govkeeper.Keeper
	slashing     slashingkeeper.Keeper
	staking      *stakingkeeper.Keeper
	upgrade      *upgradekeeper.Keeper
}

func (app *App) mountKeepers(settings servertypes.AppOptions) {
	cdc, router := app.Codec, app.MsgServiceRouter()
	addresses := address.NewBech32Codec(accountPrefix)
	authority := authtypes.NewModuleAddress(govtypes.ModuleName).String()

	app.consensus = consensuskeeper.NewKeeper(cdc, app.mount(consensustypes.StoreKey), authority, runtime.EventService{})
	app.SetParamStore(app.consensus.ParamsStore)
	app.upgrade = upgradekeeper.NewKeeper(skippedUpgrades(settings), app.mount(upgradetypes.StoreKey), cdc,
		cast.ToString(settings.Get(flags.FlagHome)), app.BaseApp, authority)

	app.AccountKeeper = authkeeper.NewAccountKeeper(cdc, app.mount(authtypes.StoreKey), authtypes.ProtoBaseAccount,
		moduleAccounts, addresses, accountPrefix, authority)
	app.BankKeeper = bankkeeper.NewBaseKeeper(cdc, app.mount(banktypes.StoreKey), app.AccountKeeper,
		blockedAddresses(), authority, app.Logger())
	accounts, bank := app.AccountKeeper, app.BankKeeper
	app.authz = authzkeeper.NewKeeper(app.mount(authzkeeper.StoreKey), cdc, grantRouter{router, app}, accounts).SetBankKeeper(bank)
	app.feegrant = feegrantkeeper.NewKeeper(cdc, app.mount(feegrant.StoreKey), accounts).SetBankKeeper(bank)
	app.AuditKeeper = auditkeeper.NewKeeper(cdc, app.mount(audittypes.StoreKey), accounts, bank, authority)

	app.staking = stakingkeeper.NewKeeper(cdc, app.mount(stakingtypes.StoreKey), accounts, bank, authority,
		address.NewBech32Codec(validatorPrefix), address.NewBech32Codec(consensusPrefix))
	app.distribution = distrkeeper.NewKeeper(cdc, app.mount(distrtypes.StoreKey), accounts, bank, app.staking,
		authtypes.FeeCollectorName, authority)
	app.slashing = slashingkeeper.NewKeeper(cdc, app.Amino, app.mount(slashingtypes.StoreKey), app.staking, authority)
	app.staking.SetHooks(stakingtypes.NewMultiStakingHooks(app.distribution.Hooks(), app.slashing.Hooks()))
	app.evidence = evidencekeeper.NewKeeper(cdc, app.mount(evidencetypes.StoreKey), app.staking, app.slashing,
		addresses, runtime.ProvideCometInfoService())

	app.gov = govkeeper.NewKeeper(cdc, app.mount(govtypes.StoreKey), accounts, bank, app.distribution, router,
		govtypes.DefaultConfig(), authority, govkeeper.NewDefaultCalculateVoteResultsAndVotingPower(app.staking))
	app.gov.SetLegacyRouter(govv1beta1.NewRouter().AddRoute(govtypes.RouterKey, govv1beta1.ProposalHandler))
}

// mount adds a store to the state tree.
func (app *App) mount(name string) corestore.KVStoreService {
	key := storetypes.NewKVStoreKey(name)
	app.MountStores(key)
	return runtime.NewKVStoreService(key)
}

// blockedAddresses are the module accounts that no transfer may reach, so that each one's balance
// equals what its module has on record. Governance may be funded.
func blockedAddresses() map[string]bool {
	blocked := make(map[string]bool)
	for name := range moduleAccounts {
		if name != govtypes.ModuleName {
			blocked[authtypes.NewModuleAddress(name).String()] = true
		}
	}
	return blocked
}

func skippedUpgrades(settings servertypes.AppOptions) map[int64]bool {
	heights := make(map[int64]bool)
	for _, height := range cast.ToIntSlice(settings.Get(server.FlagUnsafeSkipUpgrades)) {
		heights[int64(height)] = true
	}
	return heights
}
