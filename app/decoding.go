package app

import (
	"cmp"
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

// Until an upgrade, this binary must not know more than the release of the state's version does.
// Else one transaction would split the two, and end every later replay of the chain.

// addedIn names the types and fields that an older release refuses in a transaction, with the version that added each.
var addedIn = map[protoreflect.FullName]uint64{
	"cumulus.audit.v1.MsgEndDeal":                     audit.Version2,
	"cumulus.audit.v1.MsgEndDealResponse":             audit.Version2,
	"cumulus.audit.v1.MsgRetire":                      audit.Version2,
	"cumulus.audit.v1.MsgRetireResponse":              audit.Version2,
	"cumulus.audit.v1.Terms.notice":                   audit.Version2,
	"cumulus.audit.v1.Receipt.notice_signature":       audit.Version2,
	"cumulus.audit.v1.Params.history_blocks":          audit.Version2,
	"cumulus.audit.v1.ServerInfo.features":            audit.Version2,
	"cumulus.audit.v1.AuditorInfo.features":           audit.Version2,
	"cosmos.vesting.v1beta1.ContinuousVestingAccount": audit.Version2,
	"cosmos.vesting.v1beta1.DelayedVestingAccount":    audit.Version2,
	"cosmos.vesting.v1beta1.PeriodicVestingAccount":   audit.Version2,
	"cosmos.vesting.v1beta1.PermanentLockedAccount":   audit.Version2,

	"cumulus.audit.v1.MsgAddFiles":           audit.Version3,
	"cumulus.audit.v1.MsgAddFilesResponse":   audit.Version3,
	"cumulus.audit.v1.MsgDropFiles":          audit.Version3,
	"cumulus.audit.v1.MsgDropFilesResponse":  audit.Version3,
	"cumulus.audit.v1.MsgDemand":             audit.Version3,
	"cumulus.audit.v1.MsgDemandResponse":     audit.Version3,
	"cumulus.audit.v1.MsgHandOver":           audit.Version3,
	"cumulus.audit.v1.MsgHandOverResponse":   audit.Version3,
	"cumulus.audit.v1.Terms.set":             audit.Version3,
	"cumulus.audit.v1.Receipt.set_signature": audit.Version3,
}

func typeName(url string) protoreflect.FullName {
	return protoreflect.FullName(strings.TrimPrefix(url, "/"))
}

// checkName refuses a type or field that a state of this version does not have, and names the upgrade that adds it.
func checkName(version uint64, name protoreflect.FullName) error {
	switch addedIn[name] {
	case audit.Version2:
		return audit.RequireV2(version, string(name))
	case audit.Version3:
		return audit.RequireV3(version, string(name))
	default:
		return nil
	}
}

// decodeInBlock decodes a block's transaction as a binary of the state's version does.
func (app *App) decodeInBlock(encoded []byte) (sdk.Tx, error) {
	decoded, err := app.TxDecode(encoded)
	if version := app.blockVersion.Load(); err == nil && version < latestVersion {
		err = app.checkDecodes(version, encoded)
	}
	return decoded, err
}

// checkDecodes reads the bytes of a transaction that this binary has decoded,
// which bounds their depth. The decoded form hides a field that is sent as zero.
func (app *App) checkDecodes(version uint64, encoded []byte) error {
	var raw tx.TxRaw
	if err := raw.Unmarshal(encoded); err != nil {
		return err
	}
	return cmp.Or(
		app.checkMessage(version, protoreflect.FullName(proto.MessageName(&tx.TxBody{})), raw.BodyBytes),
		app.checkMessage(version, protoreflect.FullName(proto.MessageName(&tx.AuthInfo{})), raw.AuthInfoBytes),
	)
}

func (app *App) checkMessage(version uint64, name protoreflect.FullName, encoded []byte) error {
	if err := checkName(version, name); err != nil {
		return err
	}
	if name == "google.protobuf.Any" {
		var packed codectypes.Any
		if err := packed.Unmarshal(encoded); err != nil {
			return err
		}
		return app.checkMessage(version, typeName(packed.TypeUrl), packed.Value)
	}
	found, _ := app.Codec.InterfaceRegistry().FindDescriptorByName(name)
	message, ok := found.(protoreflect.MessageDescriptor)
	if !ok {
		return nil // Whatever can hold something of a later version has a descriptor.
	}
	for len(encoded) > 0 {
		number, _, length := protowire.ConsumeField(encoded)
		if length < 0 {
			return protowire.ParseError(length)
		}
		if field := message.Fields().ByNumber(number); field != nil {
			if err := app.checkField(version, field, encoded[:length]); err != nil {
				return err
			}
		}
		encoded = encoded[length:]
	}
	return nil
}

func (app *App) checkField(version uint64, field protoreflect.FieldDescriptor, encoded []byte) error {
	if err := checkName(version, field.FullName()); err != nil || field.Message() == nil {
		return err
	}
	_, _, tagLength := protowire.ConsumeTag(encoded)
	value, _ := protowire.ConsumeBytes(encoded[tagLength:])
	return app.checkMessage(version, field.Message().FullName(), value)
}

// grantRouter is x/authz's router. That module refuses a grant for a message that has no handler.
type grantRouter struct {
	baseapp.MessageRouter
	app *App
}

func (r grantRouter) HandlerByTypeURL(url string) baseapp.MsgServiceHandler {
	if checkName(r.app.blockVersion.Load(), typeName(url)) != nil {
		return nil
	}
	return r.MessageRouter.HandlerByTypeURL(url)
}
