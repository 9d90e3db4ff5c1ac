package app

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cosmos/cosmos-sdk/baseapp"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/cosmos/gogoproto/proto"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// Until the upgrade, this binary must not know more than one of version 1 does.
// Else one transaction would split the two, and end every later replay of the chain.

// addedInV2 names the types and fields that a binary of version 1 refuses in a transaction.
var addedInV2 = []protoreflect.FullName{
	"cumulus.audit.v1.MsgEndDeal",
	"cumulus.audit.v1.MsgEndDealResponse",
	"cumulus.audit.v1.MsgRetire",
	"cumulus.audit.v1.MsgRetireResponse",
	"cumulus.audit.v1.Terms.notice",
	"cumulus.audit.v1.Receipt.notice_signature",
	"cumulus.audit.v1.Params.history_blocks",
	"cumulus.audit.v1.ServerInfo.features",
	"cumulus.audit.v1.AuditorInfo.features",
	"cosmos.vesting.v1beta1.ContinuousVestingAccount",
	"cosmos.vesting.v1beta1.DelayedVestingAccount",
	"cosmos.vesting.v1beta1.PeriodicVestingAccount",
	"cosmos.vesting.v1beta1.PermanentLockedAccount",
}

func typeName(url string) protoreflect.FullName {
	return protoreflect.FullName(strings.TrimPrefix(url, "/"))
}

func checkNameInV1(name protoreflect.FullName) error {
	if slices.Contains(addedInV2, name) {
		return audit.RequireV2(audit.Version1, string(name))
	}
	return nil
}

// decodeInBlock decodes a block's transaction as a binary of the state's version does.
func (app *App) decodeInBlock(encoded []byte) (sdk.Tx, error) {
	decoded, err := app.TxDecode(encoded)
	if err == nil && app.atVersion1.Load() {
		err = app.checkDecodesInV1(encoded)
	}
	return decoded, err
}

// checkDecodesInV1 reads the bytes of a transaction that this binary has decoded,
// which bounds their depth. The decoded form hides a field that is sent as zero.
func (app *App) checkDecodesInV1(encoded []byte) error {
	var raw tx.TxRaw
	if err := raw.Unmarshal(encoded); err != nil {
		return err
	}
	return cmp.Or(
		app.checkMessageInV1(protoreflect.FullName(proto.MessageName(&tx.TxBody{})), raw.BodyBytes),
		app.checkMessageInV1(protoreflect.FullName(proto.MessageName(&tx.AuthInfo{})), raw.AuthInfoBytes),
	)
}

func (app *App) checkMessageInV1(name protoreflect.FullName, encoded []byte) error {
	if err := checkNameInV1(name); err != nil {
		return err
	}
	if name == "google.protobuf.Any" {
		var packed codectypes.Any
		if err := packed.Unmarshal(encoded); err != nil {
			return err
		}
		return app.checkMessageInV1(typeName(packed.TypeUrl), packed.Value)
	}
	found, _ := app.Codec.InterfaceRegistry().FindDescriptorByName(name)
	message, ok := found.(protoreflect.MessageDescriptor)
	if !ok {
		return nil // Whatever can hold something of version 2 has a descriptor.
	}
	for len(encoded) > 0 {
		number, _, length := protowire.ConsumeField(encoded)
		if length < 0 {
			return protowire.ParseError(length)
		}
		if field := message.Fields().ByNumber(number); field != nil {
			if err := app.checkFieldInV1(field, encoded[:length]); err != nil {
				return err
			}
		}
		encoded = encoded[length:]
	}
	return nil
}

func (app *App) checkFieldInV1(field protoreflect.FieldDescriptor, encoded []byte) error {
	if err := checkNameInV1(field.FullName()); err != nil || field.Message() == nil {
		return err
	}
	_, _, tagLength := protowire.ConsumeTag(encoded)
	value, _ := protowire.ConsumeBytes(encoded[tagLength:])
	return app.checkMessageInV1(field.Message().FullName(), value)
}

// grantRouter is x/authz's router. That module refuses a grant for a message that has no handler.
type grantRouter struct {
	baseapp.MessageRouter
	app *App
}

func (r grantRouter) HandlerByTypeURL(url string) baseapp.MsgServiceHandler {
	if r.app.atVersion1.Load() && checkNameInV1(typeName(url)) != nil {
		return nil
	}
	return r.MessageRouter.HandlerByTypeURL(url)
}
