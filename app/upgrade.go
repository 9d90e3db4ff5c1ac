package app

import (
	"cmp"
	"context"
	"errors"

	abci "github.com/cometbft/cometbft/abci/types"
	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/x/authz"
	upgradetypes "github.com/cosmos/cosmos-sdk/x/upgrade/types"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// latestVersion is the version of x/audit's state that has all that this binary knows.
const latestVersion = audit.Version3

func (app *App) preBlock(ctx sdk.Context, _ *abci.RequestFinalizeBlock) (*sdk.ResponsePreBlock, error) {
	if err := app.offerUpgrades(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())); err != nil {
		return nil, err
	}
	response, err := app.manager.PreBlock(ctx)
	if err != nil {
		return nil, err
	}
	version, err := app.AuditKeeper.Version(ctx)
	app.blockVersion.Store(version)
	return response, err
}

// offerUpgrades gives x/upgrade the handler of each upgrade once its plan is due or done. x/upgrade stops a
// binary that has a handler any sooner, taking it to have lost the old rules. This one has them still, so it
// can replay a chain from its first block, and upgrade one that never ran under an older binary.
func (app *App) offerUpgrades(ctx sdk.Context) error {
	return errors.Join(app.offerUpgrade(ctx, audit.UpgradeV2, app.migrateToV2), app.offerUpgrade(ctx, audit.UpgradeV3, app.migrateToV3))
}

func (app *App) offerUpgrade(ctx sdk.Context, name string, handler upgradetypes.UpgradeHandler) error {
	if app.upgrade.HasHandler(name) {
		return nil
	}
	done, err := app.upgrade.GetDoneHeight(ctx, name)
	if err != nil {
		return err
	}
	plan, err := app.upgrade.GetUpgradePlan(ctx)
	if err != nil && !errors.Is(err, upgradetypes.ErrNoUpgradePlanFound) {
		return err
	}
	height := ctx.BlockHeight()
	if done != 0 || (plan.Name == name && plan.ShouldExecute(height) && !app.upgrade.IsSkipHeight(height)) {
		app.upgrade.SetUpgradeHandler(name, handler)
	}
	return nil
}

// migrateToV2 does what the release of version 2 did, so that its blocks replay. RunMigrations would go on
// to the latest version. No other module changed in that upgrade.
func (app *App) migrateToV2(ctx context.Context, _ upgradetypes.Plan, versions module.VersionMap) (module.VersionMap, error) {
	versions[audit.ModuleName] = max(versions[audit.ModuleName], audit.Version2)
	return versions, app.AuditKeeper.MigrateToV2(sdk.UnwrapSDKContext(ctx))
}

// migrateToV3 takes a chain of version 1 through version 2.
func (app *App) migrateToV3(ctx context.Context, _ upgradetypes.Plan, versions module.VersionMap) (module.VersionMap, error) {
	return app.manager.RunMigrations(ctx, app.configurator, versions)
}

// recordVersions tells x/upgrade at which versions a chain starts. That of x/audit is its genesis state's.
func (app *App) recordVersions(ctx sdk.Context) (err error) {
	versions := app.manager.GetVersionMap()
	if versions[audit.ModuleName], err = app.AuditKeeper.Version(ctx); err != nil {
		return err
	}
	return app.upgrade.SetModuleVersionMap(ctx, versions)
}

// refuseAheadOfUpgrade keeps out of the mempool what the state's version does not have, and names the upgrade.
func (app *App) refuseAheadOfUpgrade(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	if !ctx.IsCheckTx() {
		return next(ctx, tx, simulate)
	}
	version, err := app.AuditKeeper.Version(ctx)
	if err == nil && version < latestVersion {
		err = cmp.Or(checkVersion(version, tx.GetMsgs()), app.checkDecodes(version, ctx.TxBytes()))
	}
	if err != nil {
		return ctx, err
	}
	return next(ctx, tx, simulate)
}

// checkVersion also looks into authz's and governance's messages, whose depth the decoder has bounded.
func checkVersion(version uint64, msgs []sdk.Msg) error {
	for _, msg := range msgs {
		var (
			inner []sdk.Msg
			err   error
		)
		switch msg := msg.(type) {
		case interface{ GetMessages() ([]sdk.Msg, error) }:
			inner, err = msg.GetMessages()
		case interface{ GetMsgs() ([]sdk.Msg, error) }:
			inner, err = msg.GetMsgs()
		case *authz.MsgGrant:
			if granted, unknown := msg.GetAuthorization(); unknown == nil {
				err = checkName(version, typeName(granted.MsgTypeURL()))
			}
		default:
			err = audit.CheckVersion(version, msg)
		}
		if err != nil {
			return err
		}
		if err := checkVersion(version, inner); err != nil {
			return err
		}
	}
	return nil
}
