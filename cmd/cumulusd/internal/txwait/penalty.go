package txwait

import (
	"fmt"
	"slices"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/codec"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/x/authz"
	"github.com/cosmos/gogoproto/proto"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// penalty returns an error if events rule against an account that msgs act for. A ruling comes in a
// successful transaction, since a failed one would undo it.
func penalty(cdc codec.Codec, msgs []sdk.Msg, events []abci.Event) error {
	senders, err := principals(cdc, msgs)
	if err != nil {
		return err
	}
	for _, event := range events {
		if event.Type != proto.MessageName(&audit.EventRuling{}) {
			continue
		}
		// The SDK and authz add attributes of their own, which are no fields of the event.
		event.Attributes = slices.DeleteFunc(slices.Clone(event.Attributes), func(a abci.EventAttribute) bool {
			return a.Key == "msg_index" || a.Key == "authz_msg_index"
		})
		parsed, err := sdk.ParseTypedEvent(event)
		if err != nil {
			return fmt.Errorf("read a ruling: %w", err)
		}
		if e, ok := parsed.(*audit.EventRuling); ok && slices.Contains(senders, e.Ruling.Address) {
			return fmt.Errorf("the transaction got %s penalized in deal %d (%s): it forfeits a bond of %s; see 'cumulusd query audit deal %[2]d'",
				e.Ruling.Address, e.DealID, e.Ruling.Fault, e.Ruling.Forfeit)
		}
	}
	return nil
}

// principals lists the accounts that msgs act for: their signers and, through authz, the granters.
func principals(cdc codec.Codec, msgs []sdk.Msg) ([]string, error) {
	var accounts []string
	for _, msg := range msgs {
		signers, _, err := cdc.GetMsgV1Signers(msg)
		if err != nil {
			return nil, err
		}
		for _, signer := range signers {
			accounts = append(accounts, sdk.AccAddress(signer).String())
		}
		exec, ok := msg.(*authz.MsgExec)
		if !ok {
			continue
		}
		inner, err := exec.GetMessages()
		if err != nil {
			return nil, err
		}
		granters, err := principals(cdc, inner)
		if err != nil {
			return nil, err
		}
		accounts = append(accounts, granters...)
	}
	return accounts, nil
}
