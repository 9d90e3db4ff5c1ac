package cli

import (
	"strings"

	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

const (
	ownerRole   = "owner"
	timeoutFlag = "timeout"
	// stdio in place of a path means standard input or output.
	stdio = "-"
)

func ownerCommand() *cobra.Command {
	cmd := group(ownerRole, "Store, check and fetch your files",
		"  cumulusd owner put photo.jpg --duration 30d --every 1h\n  cumulusd owner ls\n  cumulusd owner get 1 copy.jpg",
		ownerPutCommand(),
		ownerGetCommand(),
		ownerListCommand(),
		ownerStatusCommand(),
		ownerRenewCommand(),
		ownerChallengeCommand(),
		ownerRepairCommand(),
		ownerPhraseCommand(),
		ownerRecoverCommand(),
		ownerOfferCommand(),
	)
	cmd.PersistentFlags().String(flags.FlagGasPrices, "", "price of gas, such as 0.025ucml (default: gas-prices in client.toml, else the node's minimum)")
	cmd.PersistentFlags().Var(new(durationValue), timeoutFlag, "how long a server may stall before the command gives up (default 2m)")
	return cmd
}

// runOwner is run for an action that needs the owner's client.
func runOwner(action func(s ownerSession, args []string) error) func(*cobra.Command, []string) error {
	return run(ownerRole, func(s session, args []string) error {
		account, err := s.account()
		if err != nil {
			return err
		}
		timeout, _ := s.cmd.Flag(timeoutFlag).Value.(*durationValue)
		meter := newMeter(s.cmd.ErrOrStderr())
		defer meter.stop()
		client, err := owner.New(owner.Config{
			Home: s.home, ChainID: s.chainID, Nodes: s.nodes(nil),
			Keyring: s.client.Keyring, Key: account.Address(),
			GasPrice: s.cmd.Flag(flags.FlagGasPrices).Value.String(), Timeout: timeout.Duration,
			Progress: meter.show,
			Notice: func(text string) {
				meter.stop()
				s.notef("%s", human.Escape(text))
			},
		})
		if err != nil {
			return err
		}
		defer client.Close()
		if err := action(ownerSession{session: s, owner: client, meter: meter}, args); err != nil {
			return escapedError{err}
		}
		return nil
	})
}

// escapedError is safe to show whatever names and paths the error quotes.
type escapedError struct{ error }

func (e escapedError) Unwrap() error { return e.error }

func (e escapedError) Error() string {
	lines := strings.Split(e.error.Error(), "\n")
	for i, line := range lines {
		lines[i] = human.Escape(line)
	}
	return strings.Join(lines, "\n")
}

// runOwnerDeal is runOwner for a command whose first argument is a deal.
func runOwnerDeal(action func(s ownerSession, id uint64, args []string) error) func(*cobra.Command, []string) error {
	return runOwner(func(s ownerSession, args []string) error {
		id, err := human.DealID(args[0])
		if err != nil {
			return err
		}
		return action(s, id, args[1:])
	})
}

// ownerSession is one run of an owner's command.
type ownerSession struct {
	session
	owner *owner.Client
	meter *meter
}

// print takes the progress bar out of the way first.
func (s ownerSession) print(value any, text string) error {
	s.meter.stop()
	return s.session.print(value, text)
}
