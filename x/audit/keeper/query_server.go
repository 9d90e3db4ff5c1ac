package keeper

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"cosmossdk.io/collections"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

type queryServer struct{ k Keeper }

// NewQueryServer returns the module's query service.
func NewQueryServer(k Keeper) types.QueryServer { return queryServer{k} }

func (s queryServer) Params(ctx context.Context, _ *types.QueryParamsRequest) (*types.QueryParamsResponse, error) {
	params, err := s.k.params.Get(ctx)
	version, versionErr := s.k.Version(ctx)
	return &types.QueryParamsResponse{Params: params, Version: version}, errors.Join(err, versionErr)
}

func (s queryServer) Deal(ctx context.Context, request *types.QueryDealRequest) (*types.QueryDealResponse, error) {
	deal, err := s.deal(ctx, request.Id)
	if err != nil {
		return nil, err
	}
	key, err := s.k.publicKeys.Get(ctx, deal.ID)
	return &types.QueryDealResponse{Deal: deal, PublicKey: key, Height: height(ctx)}, err
}

func (s queryServer) DealByReceipt(ctx context.Context, request *types.QueryDealByReceiptRequest) (*types.QueryDealByReceiptResponse, error) {
	hash, err := hex.DecodeString(request.ReceiptHash)
	if err != nil || len(hash) != sha256.Size {
		return nil, status.Error(codes.InvalidArgument, "a receipt hash is 64 hexadecimal digits")
	}
	id, err := s.k.receipts.Get(ctx, hash)
	if err != nil && !notFound(err) {
		return nil, err
	}
	return &types.QueryDealByReceiptResponse{DealID: id, Height: height(ctx)}, nil
}

func (s queryServer) Round(ctx context.Context, request *types.QueryRoundRequest) (*types.QueryRoundResponse, error) {
	deal, err := s.deal(ctx, request.DealId)
	if err != nil {
		return nil, err
	}
	round := types.Round{DealID: deal.ID, Period: request.Period, Number: request.Round}
	if round.Period == 0 {
		round.Period = deal.Period
	}
	if round.Number == 0 {
		round.Number = deal.Terms.Rounds
	}
	switch {
	case round.Number > deal.Terms.Rounds:
		return nil, status.Errorf(codes.NotFound, "deal %d has %d rounds in a period", deal.ID, deal.Terms.Rounds)
	case deal.Period == 0 || round.Period > deal.Period:
		return nil, status.Errorf(codes.NotFound, "deal %d has not begun period %d", deal.ID, max(round.Period, 1))
	case deal.Status == types.StatusActive && round.Period == deal.Period:
		return s.runningRound(sdk.UnwrapSDKContext(ctx), deal, round)
	default:
		return s.endedRound(ctx, deal, round)
	}
}

func (s queryServer) runningRound(ctx sdk.Context, deal types.Deal, round types.Round) (*types.QueryRoundResponse, error) {
	reply := &types.QueryRoundResponse{Round: round, DueHeight: deal.RoundHeight(round.Number), Height: ctx.BlockHeight()}
	if reply.Due = reply.DueHeight <= reply.Height; !reply.Due {
		return reply, nil
	}
	var err error
	if reply.Round, err = s.k.round(ctx, deal, round.Number); err != nil {
		return nil, err
	}
	reply.EarlierSeeds, err = s.k.earlierSeeds(ctx, deal, round.Number)
	return reply, err
}

func (s queryServer) endedRound(ctx context.Context, deal types.Deal, round types.Round) (*types.QueryRoundResponse, error) {
	period, err := s.k.periods.Get(ctx, collections.Join(deal.ID, round.Period))
	if notFound(err) {
		return nil, status.Errorf(codes.NotFound, "the record of period %d of deal %d has been pruned; ask an archive node for an earlier height", round.Period, deal.ID)
	} else if err != nil {
		return nil, err
	}
	deal.PeriodStart = period.StartHeight
	reply := &types.QueryRoundResponse{Round: round, DueHeight: deal.RoundHeight(round.Number), Height: height(ctx)}
	if reply.Due = int(round.Number) <= len(period.Seeds); reply.Due {
		reply.Round.Seed = period.Seeds[round.Number-1]
		if round.Number == deal.Terms.Rounds {
			reply.EarlierSeeds = period.Seeds[:round.Number-1]
		}
	}
	return reply, nil
}

func (s queryServer) Beacon(ctx context.Context, request *types.QueryBeaconRequest) (*types.QueryBeaconResponse, error) {
	value, err := s.k.beacons.Get(ctx, request.Height)
	if notFound(err) {
		return nil, status.Errorf(codes.NotFound, "height %d is still to come, or before every running period", request.Height)
	}
	return &types.QueryBeaconResponse{Beacon: types.Beacon{Height: request.Height, Value: value}}, err
}

func (s queryServer) Provider(ctx context.Context, request *types.QueryProviderRequest) (*types.QueryProviderResponse, error) {
	address, err := s.k.canonical(request.Address)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	provider, err := s.k.providers.Get(ctx, address)
	if notFound(err) {
		return nil, status.Errorf(codes.NotFound, "%s has neither registered nor deposited", address)
	}
	return &types.QueryProviderResponse{Provider: provider}, err
}

func (s queryServer) Totals(ctx context.Context, _ *types.QueryTotalsRequest) (*types.QueryTotalsResponse, error) {
	deposits, depositsErr := s.k.totalDeposits.Get(ctx)
	escrow, escrowErr := s.k.totalEscrow.Get(ctx)
	deals, dealsErr := s.k.dealCount.Peek(ctx)
	return &types.QueryTotalsResponse{Deposits: deposits, Escrow: escrow, Deals: deals, Height: height(ctx)},
		errors.Join(depositsErr, escrowErr, dealsErr)
}

func (s queryServer) deal(ctx context.Context, id uint64) (types.Deal, error) {
	deal, err := s.k.deal(ctx, id)
	if errors.Is(err, types.ErrDealNotFound) {
		return deal, status.Errorf(codes.NotFound, "deal %d does not exist", id)
	}
	return deal, err
}

func height(ctx context.Context) int64 { return sdk.UnwrapSDKContext(ctx).BlockHeight() }
