package keeper

import (
	"cmp"
	"context"
	"errors"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

type msgServer struct{ k Keeper }

// NewMsgServer returns the module's transaction service.
func NewMsgServer(k Keeper) types.MsgServer { return msgServer{k} }

var errNotAMove = errors.New("the message does not move a deal")

// moveOf translates a message for the judge.
func moveOf(msg sdk.Msg) (deal uint64, move judge.Move, ok bool) {
	switch msg := msg.(type) {
	case *types.MsgOpenChannel:
		return msg.DealID, judge.Move{Kind: judge.Open, Sender: msg.Auditor}, true
	case *types.MsgCloseChannel:
		return msg.DealID, judge.Move{Kind: judge.Close, Sender: msg.Auditor, Period: msg.Period}, true
	case *types.MsgChallenge:
		kind := judge.Challenge
		if msg.Evidence != nil {
			kind = judge.Object
		}
		return msg.DealID, judge.Move{Kind: kind, Sender: msg.Challenger, Period: msg.Period, Round: msg.Round}, true
	case *types.MsgRespond:
		return msg.DealID, judge.Move{Kind: judge.Respond, Sender: msg.Server, Period: msg.Period, Round: msg.Round}, true
	case *types.MsgComplain:
		round := msg.Query.Round
		return round.DealID, judge.Move{Kind: judge.Complain, Sender: msg.Server, Period: round.Period, Round: round.Number}, true
	case *types.MsgEndDeal:
		return msg.DealID, judge.Move{Kind: judge.End, Sender: msg.Owner}, true
	default:
		return 0, judge.Move{}, false
	}
}

func (s msgServer) RegisterServer(ctx context.Context, msg *types.MsgRegisterServer) (*types.MsgRegisterServerResponse, error) {
	address, err := s.k.canonical(msg.Server)
	if err != nil {
		return nil, err
	}
	if err := s.k.validateRegistration(ctx, msg, msg.Info.ValidateAt); err != nil {
		return nil, err
	}
	set := func(p *types.Provider) { p.Server = &msg.Info }
	return &types.MsgRegisterServerResponse{}, s.k.register(sdk.UnwrapSDKContext(ctx), address, types.PartyServer, set)
}

func (s msgServer) RegisterAuditor(ctx context.Context, msg *types.MsgRegisterAuditor) (*types.MsgRegisterAuditorResponse, error) {
	address, err := s.k.canonical(msg.Auditor)
	if err != nil {
		return nil, err
	}
	if err := s.k.validateRegistration(ctx, msg, msg.Info.ValidateAt); err != nil {
		return nil, err
	}
	set := func(p *types.Provider) { p.Auditor = &msg.Info }
	return &types.MsgRegisterAuditorResponse{}, s.k.register(sdk.UnwrapSDKContext(ctx), address, types.PartyAuditor, set)
}

func (s msgServer) Deposit(ctx context.Context, msg *types.MsgDeposit) (*types.MsgDepositResponse, error) {
	address, err := s.k.canonical(msg.Provider)
	if err != nil {
		return nil, err
	}
	return &types.MsgDepositResponse{}, s.k.deposit(sdk.UnwrapSDKContext(ctx), address, msg.Amount)
}

func (s msgServer) Withdraw(ctx context.Context, msg *types.MsgWithdraw) (*types.MsgWithdrawResponse, error) {
	address, err := s.k.canonical(msg.Provider)
	if err != nil {
		return nil, err
	}
	return &types.MsgWithdrawResponse{}, s.k.withdraw(sdk.UnwrapSDKContext(ctx), address, msg.Amount)
}

func (s msgServer) CreateDeal(ctx context.Context, msg *types.MsgCreateDeal) (*types.MsgCreateDealResponse, error) {
	owner, err := s.k.canonical(msg.Owner)
	if err != nil {
		return nil, err
	}
	id, err := s.k.createDeal(sdk.UnwrapSDKContext(ctx), owner, msg.Receipt)
	return &types.MsgCreateDealResponse{DealID: id}, err
}

func (s msgServer) OpenChannel(ctx context.Context, msg *types.MsgOpenChannel) (*types.MsgOpenChannelResponse, error) {
	h, err := s.k.hear(sdk.UnwrapSDKContext(ctx), msg)
	if err != nil {
		return nil, err
	}
	return &types.MsgOpenChannelResponse{}, h.open()
}

func (s msgServer) CloseChannel(ctx context.Context, msg *types.MsgCloseChannel) (*types.MsgCloseChannelResponse, error) {
	h, err := s.k.hear(sdk.UnwrapSDKContext(ctx), msg)
	if err != nil {
		return nil, err
	}
	ruling, err := h.prove(msg.Proof)
	return &types.MsgCloseChannelResponse{Ruling: ruling}, err
}

func (s msgServer) Challenge(ctx context.Context, msg *types.MsgChallenge) (*types.MsgChallengeResponse, error) {
	h, err := s.k.hear(sdk.UnwrapSDKContext(ctx), msg)
	if err != nil {
		return nil, err
	}
	ruling, err := h.challenge(msg.Evidence)
	return &types.MsgChallengeResponse{Ruling: ruling}, err
}

func (s msgServer) Respond(ctx context.Context, msg *types.MsgRespond) (*types.MsgRespondResponse, error) {
	h, err := s.k.hear(sdk.UnwrapSDKContext(ctx), msg)
	if err != nil {
		return nil, err
	}
	ruling, err := h.prove(msg.Proof)
	return &types.MsgRespondResponse{Ruling: ruling}, err
}

func (s msgServer) Complain(ctx context.Context, msg *types.MsgComplain) (*types.MsgComplainResponse, error) {
	h, err := s.k.hear(sdk.UnwrapSDKContext(ctx), msg)
	if err != nil {
		return nil, err
	}
	ruling, err := h.complain(msg.Query)
	return &types.MsgComplainResponse{Ruling: ruling}, err
}

func (s msgServer) EndDeal(ctx context.Context, msg *types.MsgEndDeal) (*types.MsgEndDealResponse, error) {
	if err := s.k.CheckVersion(ctx, msg); err != nil {
		return nil, err
	}
	h, err := s.k.hear(sdk.UnwrapSDKContext(ctx), msg)
	if err != nil {
		return nil, err
	}
	return h.end()
}

func (s msgServer) AddFiles(ctx context.Context, msg *types.MsgAddFiles) (*types.MsgAddFilesResponse, error) {
	return s.k.addFiles(sdk.UnwrapSDKContext(ctx), msg)
}

func (s msgServer) DropFiles(ctx context.Context, msg *types.MsgDropFiles) (*types.MsgDropFilesResponse, error) {
	return s.k.dropFiles(sdk.UnwrapSDKContext(ctx), msg)
}

func (s msgServer) Demand(ctx context.Context, msg *types.MsgDemand) (*types.MsgDemandResponse, error) {
	return s.k.demand(sdk.UnwrapSDKContext(ctx), msg)
}

func (s msgServer) HandOver(ctx context.Context, msg *types.MsgHandOver) (*types.MsgHandOverResponse, error) {
	return &types.MsgHandOverResponse{}, s.k.handOver(sdk.UnwrapSDKContext(ctx), msg)
}

func (s msgServer) Retire(ctx context.Context, msg *types.MsgRetire) (*types.MsgRetireResponse, error) {
	address, err := s.k.canonical(msg.Provider)
	if err := cmp.Or(s.k.CheckVersion(ctx, msg), err); err != nil {
		return nil, err
	}
	return &types.MsgRetireResponse{}, s.k.setRetired(sdk.UnwrapSDKContext(ctx), address, msg.Role, !msg.Undo)
}

func (s msgServer) UpdateParams(ctx context.Context, msg *types.MsgUpdateParams) (*types.MsgUpdateParamsResponse, error) {
	authority, err := s.k.canonical(msg.Authority)
	if err != nil {
		return nil, err
	}
	if err := sdk.ValidateAuthority(sdk.UnwrapSDKContext(ctx), s.k.authority, authority); err != nil {
		return nil, err
	}
	if err := s.k.validateParams(ctx, msg); err != nil {
		return nil, err
	}
	current, err := s.k.params.Get(ctx)
	if err != nil {
		return nil, err
	}
	if msg.Params.Denom != current.Denom {
		return nil, types.ErrInvalidParams.Wrapf("the denomination must stay %s: deposits and escrow are held in it", current.Denom)
	}
	if err := s.k.params.Set(ctx, msg.Params); err != nil {
		return nil, err
	}
	return &types.MsgUpdateParamsResponse{}, sdk.UnwrapSDKContext(ctx).EventManager().EmitTypedEvent(&types.EventParamsUpdated{Params: msg.Params})
}
