package app

import (
	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/x/auth/ante"
)

// feeTransferGas covers moving a fee to the collector, which takes about 25,000 gas, and the update
// of a fee grant.
const feeTransferGas = 40_000

// spareGas is more than the ante handler's cost can grow between a proposal and its block, as the
// balances that it writes change in length.
const spareGas = 5_000

func (app *App) anteHandler(admission sdk.AnteDecorator) sdk.AnteHandler {
	accounts := app.AccountKeeper
	return sdk.ChainAnteDecorators(
		decorator(app.correctHeight),
		ante.NewSetUpContextDecorator(),
		decorator(meterSimulation),
		decorator(trustOwnMempool),
		ante.NewExtensionOptionsDecorator(nil),
		ante.NewValidateBasicDecorator(),
		ante.NewTxTimeoutHeightDecorator(),
		decorator(refuseExpiring),
		decorator(app.refuseAheadOfUpgrade),
		admission,
		ante.NewValidateMemoDecorator(accounts),
		ante.NewConsumeGasForTxSizeDecorator(accounts),
		ante.NewDeductFeeDecorator(accounts, app.BankKeeper, app.feegrant, nil),
		ante.NewSetPubKeyDecorator(accounts),
		ante.NewValidateSigCountDecorator(accounts),
		ante.NewSigGasConsumeDecorator(accounts, ante.DefaultSigVerificationGasConsumer),
		ante.NewSigVerificationDecorator(accounts, app.TxConfig.SignModeHandler()),
		ante.NewIncrementSequenceDecorator(accounts),
		decorator(requireSpareGas),
	)
}

type decorator func(sdk.Context, sdk.Tx, bool, sdk.AnteHandler) (sdk.Context, error)

func (d decorator) AnteHandle(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	return d(ctx, tx, simulate, next)
}

// correctHeight makes the height 0 for genesis transactions and no others, since that is how the SDK
// tells which account number they sign. By itself it runs them at an initial_height above 1, and leaves
// the check state of a restarted node at 0 until the next commit.
func (app *App) correctHeight(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	switch {
	case !ctx.IsCheckTx() && app.inGenesis:
		ctx = ctx.WithBlockHeight(0)
	case ctx.IsCheckTx() && ctx.BlockHeight() == 0:
		ctx = ctx.WithBlockHeight(app.LastBlockHeight())
	}
	return next(ctx, tx, simulate)
}

// meterSimulation stops a simulation, which is free and needs no signature, at one block's gas. It also
// counts the fee's transfer, since a client that asks for an estimate cannot name its fee yet.
func meterSimulation(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	if simulate {
		ctx = ctx.WithGasMeter(storetypes.NewGasMeter(blockGas(ctx)))
		if feeTx, ok := tx.(sdk.FeeTx); ok && feeTx.GetFee().IsZero() {
			ctx.GasMeter().ConsumeGas(feeTransferGas, "fee transfer")
		}
	}
	return next(ctx, tx, simulate)
}

// trustOwnMempool spares a proposer the signatures that it verified when the transactions arrived.
func trustOwnMempool(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	if ctx.ExecMode() == sdk.ExecModePrepareProposal {
		ctx = ctx.WithIsSigverifyTx(false)
	}
	return next(ctx, tx, simulate)
}

// blockGas is the chain's gas limit per block, or the default where the chain sets none.
func blockGas(ctx sdk.Context) uint64 {
	if block := ctx.ConsensusParams().Block; block != nil && block.MaxGas > 0 {
		return uint64(block.MaxGas)
	}
	return MaxBlockGas
}

// refuseExpiring keeps out of the mempool a transaction that times out at the last committed block.
// It would take room in the next block and fail there before paying its fee (GHSA-m5cv-cwvp-25hg).
func refuseExpiring(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	timed, ok := tx.(ante.TxWithTimeoutHeight)
	if !ok || !ctx.IsCheckTx() || simulate {
		return next(ctx, tx, simulate)
	}
	if height := timed.GetTimeoutHeight(); height > 0 && height <= uint64(ctx.BlockHeight()) {
		return ctx, sdkerrors.ErrTxTimeoutHeight.Wrapf("timeout height %d is already committed", height)
	}
	if at := timed.GetTimeoutTimeStamp(); !at.IsZero() && at.Unix() != 0 && !at.After(ctx.BlockTime()) {
		return ctx, sdkerrors.ErrTxTimeout.Wrapf("timeout %s is not after the last block's time", at)
	}
	return next(ctx, tx, simulate)
}

// requireSpareGas keeps out of blocks a transaction that might run out of gas before it pays its fee.
// The mempool asks for more than a proposal does, so that what it holds can be proposed.
func requireSpareGas(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	var wanted uint64
	switch {
	case ctx.ExecMode() == sdk.ExecModePrepareProposal:
		wanted = spareGas
	case ctx.IsCheckTx() && !simulate:
		wanted = 2 * spareGas
	}
	if meter := ctx.GasMeter(); meter.GasRemaining() < wanted {
		return ctx, sdkerrors.ErrOutOfGas.Wrapf("a gas limit of %d leaves less than %d for the messages", meter.Limit(), wanted)
	}
	return next(ctx, tx, simulate)
}
