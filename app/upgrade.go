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

func (app *App) preBlock(ctx sdk.Context, _ *abci.RequestFinalizeBlock) (*sdk.ResponsePreBlock, error) {
	if err := app.offerUpgrade(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())); err != nil {
		return nil, err
	}
	response, err := app.manager.PreBlock(ctx)
	if err != nil {
		return nil, err
	}
	version, err := app.AuditKeeper.Version(ctx)
	app.atVersion1.Store(version == audit.Version1)
	return response, err
}

// offerUpgrade gives x/upgrade the handler of v2 once the plan is due or done. x/upgrade stops a binary
// that has a handler any sooner, taking it to have lost the old rules. This one has them still, so it
// can replay a chain from its first block, and upgrade one that never ran under an older binary.
func (app *App) offerUpgrade(ctx sdk.Context) error {
	if app.upgrade.HasHandler(audit.UpgradeV2) {
		return nil
	}
	done, err := app.upgrade.GetDoneHeight(ctx, audit.UpgradeV2)
	if err != nil {
		return err
	}
	plan, err := app.upgrade.GetUpgradePlan(ctx)
	if err != nil && !errors.Is(err, upgradetypes.ErrNoUpgradePlanFound) {
		return err
	}
	height := ctx.BlockHeight()
	if done != 0 || (plan.Name == audit.UpgradeV2 && plan.ShouldExecute(height) && !app.upgrade.IsSkipHeight(height)) {
		app.upgrade.SetUpgradeHandler(audit.UpgradeV2, app.migrate)
	}
	return nil
}

func (app *App) migrate(ctx context.Context, _ upgradetypes.Plan, from module.VersionMap) (module.VersionMap, error) {
	return app.manager.RunMigrations(ctx, app.configurator, from)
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
	if err == nil && version < audit.Version2 {
		err = cmp.Or(checkVersion(version, tx.GetMsgs()), app.checkDecodesInV1(ctx.TxBytes()))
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
				err = checkNameInV1(typeName(granted.MsgTypeURL()))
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
