// Package cli has the commands `tx audit` and `query audit`.
package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/version"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	flagForce = "force"
	// gasAdjustment covers what may change between a simulation and the block.
	gasAdjustment = "1.4"
)

// TxCommand returns `tx audit`.
func TxCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:                        types.ModuleName,
		Short:                      "Register, make deals and settle disputes by hand",
		Example:                    example("tx audit deposit 1000000ucml --from server"),
		SuggestionsMinimumDistance: 2,
		RunE:                       client.ValidateCmd,
	}
	cmd.AddCommand(
		registerServerCommand(), registerAuditorCommand(), depositCommand(), withdrawCommand(), retireCommand(),
		createDealCommand(), openChannelCommand(), closeChannelCommand(), challengeCommand(), respondCommand(), complainCommand(),
		endDealCommand(), addFilesCommand(), dropFilesCommand(), demandCommand(), handOverCommand(),
	)
	return cmd
}

// example puts the binary's name before each line.
func example(lines ...string) (text string) {
	for i, line := range lines {
		if i > 0 {
			text += "\n"
		}
		text += "  " + version.AppName + " " + line
	}
	return text
}

// sender is one run of a transaction command.
type sender struct {
	client.Context
	cmd *cobra.Command
}

func (s sender) address() string { return s.GetFromAddress().String() }

// txCommand completes a command that sends the message which build makes.
func txCommand(cmd *cobra.Command, build func(s sender, args []string) (sdk.Msg, error)) *cobra.Command {
	flags.AddTxFlagsToCmd(cmd)
	cmd.Flag(flags.FlagGas).Usage = `gas limit, or "auto" to simulate (default: auto, unless --offline)`
	adjustment := cmd.Flag(flags.FlagGasAdjustment)
	adjustment.DefValue = gasAdjustment
	cobra.CheckErr(adjustment.Value.Set(gasAdjustment))

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		clientCtx, err := client.GetClientTxContext(cmd)
		if err != nil {
			return err
		}
		if clientCtx.GetFromAddress().Empty() {
			return errors.New("no sender: name a key with --from")
		}
		s := sender{clientCtx, cmd}
		msg, err := build(s, args)
		if err != nil {
			return err
		}
		return s.send(msg)
	}
	return cmd
}

// risky marks a command whose message can cost its sender a bond.
func risky(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Bool(flagForce, false, "send even if that may cost the sender its bond")
	return cmd
}

func (s sender) send(msg sdk.Msg) error {
	factory, err := tx.NewFactoryCLI(s.Context, s.cmd.Flags())
	if err != nil {
		return err
	}
	// A sender named by its address alone is simulated with a stand-in key.
	if s.FromName == "" {
		factory = factory.WithKeybase(nil)
	}
	if err := s.refusePenalty(factory, msg); err != nil {
		return err
	}
	// The SDK's default limit is far below the price of a proof.
	if !s.cmd.Flags().Changed(flags.FlagGas) {
		if !s.Offline {
			factory = factory.WithSimulateAndExecute(true)
		} else if needsGasLimit(msg) {
			return errors.New("gas cannot be estimated offline: give --gas")
		}
	}
	return tx.GenerateOrBroadcastTxWithFactory(s.Context, factory, msg)
}

func needsGasLimit(msg sdk.Msg) bool {
	switch msg.(type) {
	case *types.MsgRegisterServer, *types.MsgRegisterAuditor, *types.MsgDeposit, *types.MsgWithdraw, *types.MsgOpenChannel,
		*types.MsgRetire, *types.MsgEndDeal:
		return false
	default:
		return true
	}
}
