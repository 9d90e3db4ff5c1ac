package cli

import (
	"errors"
	"fmt"

	"github.com/cosmos/gogoproto/proto"

	"github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// refusePenalty has the node's judge try a risky message, and refuses to go on
// if it would rule against the sender.
func (s sender) refusePenalty(factory tx.Factory, msg sdk.Msg) error {
	force := s.cmd.Flag(flagForce)
	if force == nil || force.Value.String() == "true" {
		return nil
	}
	if challenge, ok := msg.(*types.MsgChallenge); ok && challenge.Evidence == nil {
		return nil
	}
	if s.Offline {
		return errors.New("offline, nothing can tell whether this would cost the sender its bond: " +
			"make the transaction online with --generate-only and sign it offline, or give --force")
	}
	factory, err := factory.Prepare(s.Context)
	if err != nil {
		return err
	}
	simulation, _, err := tx.CalculateGas(s.Context, factory.WithSimulateAndExecute(true), msg)
	if err != nil {
		return err
	}
	for _, event := range simulation.Result.Events {
		if event.Type != proto.MessageName(&types.EventRuling{}) {
			continue
		}
		parsed, err := sdk.ParseTypedEvent(event)
		if err != nil {
			return err
		}
		if event, ok := parsed.(*types.EventRuling); ok && event.Ruling.Address == s.address() {
			return fmt.Errorf("not sent: the chain would rule that %s, and take the sender's bond of %s; --force sends it anyway",
				event.Ruling.Fault.Reason(), event.Ruling.Forfeit)
		}
	}
	return nil
}
