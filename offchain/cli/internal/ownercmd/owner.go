// Package ownercmd holds the owner's commands.
package ownercmd

import (
	"sync"

	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

const (
	ownerRole   = "owner"
	timeoutFlag = "timeout"
)

// New returns `owner` and everything under it.
func New() *cobra.Command {
	cmd := command.Group(ownerRole, "Store, check and fetch your files",
		"  cumulusd owner put photo.jpg --duration 30d --every 1h\n  cumulusd owner ls\n  cumulusd owner get 1 copy.jpg",
		putCommand(),
		getCommand(),
		listCommand(),
		statusCommand(),
		renewCommand(),
		endCommand(),
		challengeCommand(),
		repairCommand(),
		phraseCommand(),
		recoverCommand(),
		offerCommand(),
		offerMemberCommand(),
		getMemberCommand(),
	)
	AddClientFlags(cmd)
	return cmd
}

// AddClientFlags gives everything under a command the flags that ClientConfig reads.
func AddClientFlags(cmd *cobra.Command) {
	cmd.PersistentFlags().String(flags.FlagGasPrices, "", "price of gas, such as 0.025ucml (default: gas-prices in client.toml, else the node's minimum)")
	cmd.PersistentFlags().Var(new(command.DurationValue), timeoutFlag, "how long to wait for a server while no data moves (default 2m)")
}

// ClientConfig configures an owner's client, whose progress goes to the meter.
func ClientConfig(s command.Session, meter *command.Meter) (owner.Config, error) {
	account, err := s.Account()
	if err != nil {
		return owner.Config{}, err
	}
	timeout, _ := s.Cmd.Flag(timeoutFlag).Value.(*command.DurationValue)
	var screen sync.Mutex // A notice about a slow transfer comes from another goroutine than its progress.
	return owner.Config{
		Home: s.Home, ChainID: s.ChainID, Nodes: s.Nodes(nil),
		Keyring: s.Client.Keyring, Key: account.Address(),
		GasPrice: s.Cmd.Flag(flags.FlagGasPrices).Value.String(), Timeout: timeout.Duration,
		Progress: func(stage string, done, total int64) {
			screen.Lock()
			defer screen.Unlock()
			meter.Show(stage, done, total)
		},
		Notice: func(text string) {
			screen.Lock()
			defer screen.Unlock()
			meter.Stop()
			s.Notef("%s", human.Escape(text))
		},
	}, nil
}

// run is command.Run for an action that needs the owner's client.
func run(action func(s session, args []string) error) func(*cobra.Command, []string) error {
	return command.Run(ownerRole, func(s command.Session, args []string) error {
		meter := command.NewMeter(s.Cmd.ErrOrStderr())
		defer meter.Stop()
		config, err := ClientConfig(s, meter)
		if err != nil {
			return err
		}
		client, err := owner.New(config)
		if err != nil {
			return err
		}
		defer client.Close()
		if err := action(session{Session: s, owner: client, meter: meter}, args); err != nil {
			return command.Escaped(err)
		}
		return nil
	})
}

// runDeal is run for a command whose first argument is a deal.
func runDeal(action func(s session, id uint64, args []string) error) func(*cobra.Command, []string) error {
	return run(func(s session, args []string) error {
		id, err := human.DealID(args[0])
		if err != nil {
			return err
		}
		return action(s, id, args[1:])
	})
}

// session is one run of an owner's command.
type session struct {
	command.Session
	owner *owner.Client
	meter *command.Meter
}

// Print takes the progress bar out of the way first.
func (s session) Print(value any, text string) error {
	s.meter.Stop()
	return s.Session.Print(value, text)
}
