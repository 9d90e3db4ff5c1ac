package app

import (
	"cmp"
	"slices"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtconfig "github.com/cometbft/cometbft/config"
	"github.com/cosmos/cosmos-sdk/baseapp"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/x/authz"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cast"

	"github.com/cumulusnet/cumulus/app/internal/mempool"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// What a transaction may ask for and stay urgent.
const (
	// gasSlack times a move's cost covers an estimate with its margin, doubled once after running out.
	gasSlack = 3
	// envelopeBytes covers the fee, a memo, an authz wrapper and a multisig's keys and signatures.
	envelopeBytes = 2048
	// messageBytes covers a message's type URL and framing.
	messageBytes = 64
)

// orderByUrgency makes this node keep room for the moves of deals, and propose them first.
func (app *App) orderByUrgency(settings servertypes.AppOptions) *mempool.Pool {
	defaults := cmtconfig.DefaultMempoolConfig()
	pool := mempool.New(mempool.Size{
		Txs:   cmp.Or(cast.ToInt64(settings.Get("mempool.size")), int64(defaults.Size)),
		Bytes: cmp.Or(cast.ToInt64(settings.Get("mempool.max_txs_bytes")), defaults.MaxTxsBytes),
	}, mempool.Rules{Denom: Denom, Rank: app.rank, Demands: demands, BlockGas: blockGas})
	app.SetPrepareCheckStater(pool.Reset)
	app.SetPrepareProposal(func(ctx sdk.Context, req *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
		return &abci.ResponsePrepareProposal{Txs: pool.Propose(blockGas(ctx), req.MaxTxBytes, app.pays)}, nil
	})
	// The block gas meter bounds what a block can cost, so its transactions are not checked twice.
	app.SetProcessProposal(baseapp.NoOpProcessProposal())
	return pool
}

// pays runs the ante handler at the time of the block being proposed, after those that it has passed before.
func (app *App) pays(tx []byte) bool {
	_, _, _, err := app.RunTx(sdk.ExecModePrepareProposal, tx, nil, -1, nil, nil)
	return err == nil
}

func (app *App) rank(ctx sdk.Context, msgs []sdk.Msg) mempool.Urgency {
	// Ranking is this node's own affair, so it must not use the transaction's gas.
	urgency := app.urgency(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter()), msgs, nil)
	urgency.Bytes += envelopeBytes
	urgency.MayBeEarly = urgency.Rank == 0 && !slices.ContainsFunc(msgs, neverUrgent)
	return urgency
}

func neverUrgent(msg sdk.Msg) bool {
	switch msg.(type) {
	case *audit.MsgOpenChannel, *audit.MsgCloseChannel, *audit.MsgChallenge, *audit.MsgRespond, *audit.MsgComplain, *audit.MsgHandOver:
		return false
	}
	return true
}

// demands looks into authz's messages, whose depth the decoder has bounded.
func demands(msgs []sdk.Msg) bool {
	return slices.ContainsFunc(msgs, func(msg sdk.Msg) bool {
		switch msg := msg.(type) {
		case *audit.MsgDemand:
			return true
		case *authz.MsgExec:
			inner, err := msg.GetMessages()
			return err == nil && demands(inner)
		default:
			return false
		}
	})
}

// urgency ranks msgs as their least urgent, so that nothing rides along with an urgent message.
// grantee is who executes them through authz, or nil.
func (app *App) urgency(ctx sdk.Context, msgs []sdk.Msg, grantee sdk.AccAddress) (all mempool.Urgency) {
	for i, msg := range msgs {
		one := app.messageUrgency(ctx, msg, grantee)
		if one.Rank <= 0 {
			return mempool.Urgency{}
		}
		if i == 0 || one.Rank < all.Rank {
			all.Rank = one.Rank
		}
		all.Moves = append(all.Moves, one.Moves...)
		all.Gas += one.Gas
		all.Bytes += one.Bytes
		all.DemandAge = max(all.DemandAge, one.DemandAge)
	}
	return all
}

func (app *App) messageUrgency(ctx sdk.Context, msg sdk.Msg, grantee sdk.AccAddress) mempool.Urgency {
	if exec, ok := msg.(*authz.MsgExec); ok && grantee == nil {
		inner, err := exec.GetMessages()
		if err != nil {
			return mempool.Urgency{}
		}
		if grantee, err = sdk.AccAddressFromBech32(exec.Grantee); err != nil {
			return mempool.Urgency{}
		}
		return app.urgency(ctx, inner, grantee)
	}

	rank, move, gas := app.AuditKeeper.Urgency(ctx, msg)
	if rank == 0 {
		return mempool.Urgency{}
	}
	signers, _, err := app.Codec.GetMsgV1Signers(msg)
	if err != nil || len(signers) != 1 {
		return mempool.Urgency{}
	}
	party := sdk.AccAddress(signers[0])
	// Without this, a stranger could take the place of a party's move with a copy that is bound to fail.
	if grantee != nil && !grantee.Equals(party) {
		if grant, _ := app.authz.GetAuthorization(ctx, grantee, party, sdk.MsgTypeURL(msg)); grant == nil {
			return mempool.Urgency{}
		}
	}
	// Nor can one party take another's, where both may make the same move.
	return mempool.Urgency{
		Rank: rank, Moves: []string{party.String() + "/" + move}, Gas: gasSlack * gas, Bytes: int64(proto.Size(msg)) + messageBytes,
		DemandAge: app.demandAge(ctx, msg),
	}
}

// demandAge counts the blocks from the demand that msg answers to the next block. It is 0 if msg answers none.
func (app *App) demandAge(ctx sdk.Context, msg sdk.Msg) int64 {
	height, answers := app.AuditKeeper.DemandHeight(ctx, msg)
	if !answers {
		return 0
	}
	return ctx.BlockHeight() + 1 - height
}
