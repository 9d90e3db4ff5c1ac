package types

import (
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"
)

// The versions of the module's state.
const (
	Version1 uint64 = 1
	// Version2 adds notice, features, retiring, the succinct suite, the pruning
	// of history and the floor under the size of blocks.
	Version2 uint64 = 2
	// Version3 adds sets and demands.
	Version3 uint64 = 3
)

// UpgradeV2 names the software upgrade that takes a chain to Version2.
const UpgradeV2 = "v2"

// UpgradeV3 names the software upgrade that takes a chain to Version3.
const UpgradeV3 = "v3"

// StateVersion is the version of the state, whichever binary answered.
func (r QueryParamsResponse) StateVersion() uint64 { return max(r.Version, Version1) }

// RequireV2 returns ErrNotUpgraded, with what was wanted and the name of the
// upgrade, if a state of this version is older than Version2.
func RequireV2(version uint64, what string) error {
	if version < Version2 {
		return ErrNotUpgraded.Wrapf("%s needs the software upgrade %s", what, UpgradeV2)
	}
	return nil
}

// RequireV3 is RequireV2 for Version3.
func RequireV3(version uint64, what string) error {
	if version < Version3 {
		return ErrNotUpgraded.Wrapf("%s needs the software upgrade %s", what, UpgradeV3)
	}
	return nil
}

// CheckVersion refuses a message that uses something that a state of this
// version does not have. It passes the messages of other modules.
func CheckVersion(version uint64, msg sdk.Msg) error {
	var features []Feature
	switch msg := msg.(type) {
	case *MsgEndDeal:
		return RequireV2(version, "ending a deal early")
	case *MsgRetire:
		return RequireV2(version, "retiring")
	case *MsgAddFiles, *MsgDropFiles, *MsgDemand, *MsgHandOver:
		return RequireV3(version, "a set")
	case *MsgUpdateParams:
		if msg.Params.version() >= Version2 {
			return RequireV2(version, "history_blocks or the succinct suite")
		}
	case *MsgRegisterServer:
		features = msg.Info.Features
	case *MsgRegisterAuditor:
		features = msg.Info.Features
	case *MsgCreateDeal:
		if features = msg.Receipt.Offer.Terms.Features(); len(msg.Receipt.NoticeSignature) > 0 {
			features = append(features, FeatureNotice)
		}
		if len(msg.Receipt.SetSignature) > 0 {
			features = append(features, FeatureSets)
		}
	}
	if slices.Contains(features, FeatureSets) {
		return RequireV3(version, "the feature "+FeatureSets.Name())
	}
	if len(features) > 0 {
		return RequireV2(version, "the feature "+features[0].Name())
	}
	return nil
}
