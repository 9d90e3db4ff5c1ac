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
	"github.com/spf13/cast"

	"github.com/cumulusnet/cumulus/app/internal/mempool"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// orderByUrgency makes this node keep room for the moves of deals, and propose them first.
func (app *App) orderByUrgency(settings servertypes.AppOptions) *mempool.Pool {
	defaults := cmtconfig.DefaultMempoolConfig()
	pool := mempool.New(mempool.Size{
		Txs:   cmp.Or(cast.ToInt64(settings.Get("mempool.size")), int64(defaults.Size)),
		Bytes: cmp.Or(cast.ToInt64(settings.Get("mempool.max_txs_bytes")), defaults.MaxTxsBytes),
	}, Denom, app.rank)
	app.SetPrepareCheckStater(pool.Reset)
	app.SetPrepareProposal(func(ctx sdk.Context, req *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
		return &abci.ResponsePrepareProposal{Txs: pool.Propose(blockGas(ctx), req.MaxTxBytes)}, nil
	})
	// The block gas meter bounds what a block can cost, so its transactions are not checked twice.
	app.SetProcessProposal(baseapp.NoOpProcessProposal())
	return pool
}

func (app *App) rank(ctx sdk.Context, msgs []sdk.Msg) mempool.Urgency {
	// Ranking is this node's own affair, so it must not use the transaction's gas.
	rank, moves := app.urgency(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter()), msgs, nil)
	return mempool.Urgency{Rank: rank, Moves: moves, MayBeEarly: rank == 0 && !slices.ContainsFunc(msgs, neverUrgent)}
}

func neverUrgent(msg sdk.Msg) bool {
	switch msg.(type) {
	case *audit.MsgOpenChannel, *audit.MsgCloseChannel, *audit.MsgChallenge, *audit.MsgRespond, *audit.MsgComplain:
		return false
	}
	return true
}

// urgency ranks msgs as their least urgent, so that nothing rides along with an urgent message.
// grantee is who executes them through authz, or nil.
func (app *App) urgency(ctx sdk.Context, msgs []sdk.Msg, grantee sdk.AccAddress) (rank int, moves []string) {
	for i, msg := range msgs {
		r, m := app.messageUrgency(ctx, msg, grantee)
		if r <= 0 {
			return 0, nil
		}
		if i == 0 || r < rank {
			rank = r
		}
		moves = append(moves, m...)
	}
	return rank, moves
}

func (app *App) messageUrgency(ctx sdk.Context, msg sdk.Msg, grantee sdk.AccAddress) (int, []string) {
	if exec, ok := msg.(*authz.MsgExec); ok && grantee == nil {
		inner, err := exec.GetMessages()
		if err != nil {
			return 0, nil
		}
		if grantee, err = sdk.AccAddressFromBech32(exec.Grantee); err != nil {
			return 0, nil
		}
		return app.urgency(ctx, inner, grantee)
	}

	rank, move := app.AuditKeeper.Urgency(ctx, msg)
	if rank == 0 {
		return 0, nil
	}
	signers, _, err := app.Codec.GetMsgV1Signers(msg)
	if err != nil || len(signers) != 1 {
		return 0, nil
	}
	party := sdk.AccAddress(signers[0])
	// Without this, a stranger could take the place of a party's move with a copy that is bound to fail.
	if grantee != nil && !grantee.Equals(party) {
		if grant, _ := app.authz.GetAuthorization(ctx, grantee, party, sdk.MsgTypeURL(msg)); grant == nil {
			return 0, nil
		}
	}
	// Nor can one party take another's, where both may make the same move.
	return rank, []string{party.String() + "/" + move}
}
