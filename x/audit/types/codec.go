package types

import (
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/codec/legacy"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/msgservice"
)

// RegisterInterfaces registers the module's messages.
func RegisterInterfaces(registry codectypes.InterfaceRegistry) {
	msgservice.RegisterMsgServiceDesc(registry, &_Msg_serviceDesc)
}

// RegisterLegacyAminoCodec registers the names under which wallets sign the
// module's messages. They equal the amino.name options in tx.proto.
func RegisterLegacyAminoCodec(cdc *codec.LegacyAmino) {
	register := func(msg sdk.Msg, name string) { legacy.RegisterAminoMsg(cdc, msg, "cumulus/"+name) }
	register(&MsgRegisterServer{}, "MsgRegisterServer")
	register(&MsgRegisterAuditor{}, "MsgRegisterAuditor")
	register(&MsgDeposit{}, "MsgDeposit")
	register(&MsgWithdraw{}, "MsgWithdraw")
	register(&MsgCreateDeal{}, "MsgCreateDeal")
	register(&MsgOpenChannel{}, "MsgOpenChannel")
	register(&MsgCloseChannel{}, "MsgCloseChannel")
	register(&MsgChallenge{}, "MsgChallenge")
	register(&MsgRespond{}, "MsgRespond")
	register(&MsgComplain{}, "MsgComplain")
	register(&MsgEndDeal{}, "MsgEndDeal")
	register(&MsgRetire{}, "MsgRetire")
	register(&MsgAddFiles{}, "MsgAddFiles")
	register(&MsgDropFiles{}, "MsgDropFiles")
	register(&MsgDemand{}, "MsgDemand")
	register(&MsgHandOver{}, "MsgHandOver")
	register(&MsgUpdateParams{}, "MsgUpdateParams")
}
