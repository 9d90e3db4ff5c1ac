package keeper_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// What ABCI makes of gRPC's NotFound and InvalidArgument.
var (
	errNotFound   = sdkerrors.ErrKeyNotFound
	errBadRequest = sdkerrors.ErrInvalidRequest
)

func errOf[V any](_ V, err error) error { return err }

func TestQueryDeal(t *testing.T) {
	t.Parallel()
	c, ctx := newChain(t), t.Context()
	offer := c.offer()
	byReceipt := &types.QueryDealByReceiptRequest{ReceiptHash: strings.ToUpper(hex.EncodeToString(offer.Hash(chainID)))}
	require.Equal(t, &types.QueryDealByReceiptResponse{Height: c.height}, sure(c.query.DealByReceipt(ctx, byReceipt)))
	require.ErrorIs(t, errOf(c.query.Deal(ctx, &types.QueryDealRequest{Id: 1})), errNotFound)

	c.must(c.createDeal(offer))
	require.Equal(t, &types.QueryDealByReceiptResponse{DealID: 1, Height: c.height}, sure(c.query.DealByReceipt(ctx, byReceipt)))
	reply := sure(c.query.Deal(ctx, &types.QueryDealRequest{Id: 1}))
	requireSame(t, &offer, new(reply.Deal.Offer(reply.PublicKey)))
	require.Equal(t, c.height, reply.Height)
	for _, hash := range []string{"", "00", strings.Repeat("z", 64)} {
		require.ErrorIs(t, errOf(c.query.DealByReceipt(ctx, &types.QueryDealByReceiptRequest{ReceiptHash: hash})), errBadRequest)
	}
}

func TestQueryProvider(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	ask := func(address string) (*types.QueryProviderResponse, error) {
		return c.query.Provider(t.Context(), &types.QueryProviderRequest{Address: address})
	}
	require.Equal(t, server.address, sure(ask(strings.ToUpper(server.address))).Provider.Address)
	require.ErrorIs(t, errOf(ask(stranger.address)), errNotFound)
	require.ErrorIs(t, errOf(ask("")), errBadRequest)
	require.ErrorIs(t, errOf(ask(server.address+"q")), errBadRequest)
}

func TestQueryRound(t *testing.T) {
	t.Parallel()
	d := newChain(t).propose()
	ask := func(period, round uint32) (*types.QueryRoundResponse, error) {
		return d.query.Round(t.Context(), &types.QueryRoundRequest{DealId: d.id, Period: period, Round: round})
	}
	require.ErrorIs(t, errOf(ask(0, 0)), errNotFound)
	d.must(d.open())
	require.ErrorIs(t, errOf(ask(2, 1)), errNotFound)
	require.ErrorIs(t, errOf(ask(1, rounds+1)), errNotFound)
	require.ErrorIs(t, errOf(d.query.Round(t.Context(), &types.QueryRoundRequest{DealId: 2})), errNotFound)

	var answers []*types.QueryRoundResponse
	for number := uint32(1); number <= rounds; number++ {
		due := d.due(number)
		want := &types.QueryRoundResponse{Round: types.Round{DealID: d.id, Period: 1, Number: number}, DueHeight: due, Height: due - 1}
		require.Equal(t, want, sure(ask(1, number)), "no seed before its height")
		d.block()
		want.Round, want.EarlierSeeds = roundOf(chainID, d.state(), number)
		want.Due, want.Height = true, due
		require.Equal(t, want, sure(ask(1, number)))
		answers = append(answers, want)
	}
	require.Equal(t, answers[rounds-1], sure(ask(0, 0)))

	// The second period ends after two rounds. All seeds outlive their beacons.
	d.settle()
	d.due(2)
	second := d.round(2)
	d.must(d.complain(second))
	require.Len(t, d.export().Beacons, 1)
	for _, want := range answers {
		want.Height = d.height
		require.Equal(t, want, sure(ask(1, want.Round.Number)))
	}
	require.Equal(t, second, sure(ask(0, 2)).Round)
	require.False(t, sure(ask(2, 3)).Due)
}

func TestQueryBeacon(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(func(o *types.Offer) { o.Terms.Interval = 15 })
	ask := func(height int64) (*types.QueryBeaconResponse, error) {
		return d.query.Beacon(t.Context(), &types.QueryBeaconRequest{Height: height})
	}
	start := d.height
	d.due(rounds)
	require.Equal(t, types.Beacon{Height: start, Value: beaconAt(start)}, sure(ask(start)).Beacon)
	require.ErrorIs(t, errOf(ask(start-1)), errNotFound)
	require.ErrorIs(t, errOf(ask(d.height+1)), errNotFound)

	// Once the period has ended, its 90 beacons go in bounded steps.
	d.settle()
	for _, oldest := range []int64{32, 64, 90, 90} {
		require.Equal(t, start+oldest, d.export().Beacons[0].Height)
		d.block()
	}
}
