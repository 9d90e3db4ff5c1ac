// Package txwait makes the SDK's transaction commands report what happened in the block, where by
// themselves they report only that the node took the transaction, and exit 0 even if it did not.
package txwait

import (
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	flagWaitTimeout = "wait-timeout"

	// gasAdjustment leaves room for state that changes between the estimate and the block.
	gasAdjustment = "1.4"
)

// Wrap changes every command under cmd that has the flags of a transaction.
func Wrap(cmd *cobra.Command) {
	for _, child := range cmd.Commands() {
		Wrap(child)
	}
	if cmd.RunE == nil || cmd.Flags().Lookup(flags.FlagBroadcastMode) == nil {
		return
	}
	timeout := cmd.Flags().Duration(flagWaitTimeout, 2*time.Minute, "how long to wait for the transaction's block")
	adjustment := cmd.Flag(flags.FlagGasAdjustment)
	adjustment.DefValue = gasAdjustment
	cobra.CheckErr(adjustment.Value.Set(gasAdjustment))
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := estimateByDefault(cmd.Flags()); err != nil {
			return err
		}
		if anySet(cmd.Flags(), flags.FlagDryRun) {
			if err := prepareDryRun(cmd); err != nil {
				return err
			}
		}
		if anySet(cmd.Flags(), flags.FlagGenerateOnly, flags.FlagDryRun, flags.FlagAux) {
			return run(cmd, args)
		}
		ctx := client.GetClientContextFromCmd(cmd)
		w := &waiter{node: node{ctx.Client, ctx}, timeout: *timeout, progress: cmd.ErrOrStderr()}
		if err := client.SetCmdClientContext(cmd, ctx.WithClient(w).WithOutput(w)); err != nil {
			return err
		}
		err := run(cmd, args)
		switch {
		case w.err != nil:
			return w.err
		case err == nil && !w.sent && w.asked:
			return errors.New("the transaction was not sent")
		}
		return err
	}
	Explain(cmd)
}

// Explain makes a command that simulates a transaction work with any node, and fail with the reason alone.
func Explain(cmd *cobra.Command) *cobra.Command {
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, err := client.ReadPersistentCommandFlags(client.GetClientContextFromCmd(cmd), cmd.Flags())
		if err != nil {
			return err
		}
		// The command would dial a --node again, and so replace the client.
		cmd.Flag(flags.FlagNode).Changed = false
		if err := client.SetCmdClientContext(cmd, ctx.WithClient(node{ctx.Client, ctx})); err != nil {
			return err
		}
		if err := run(cmd, args); err != nil {
			return explained{err}
		}
		return nil
	}
	return cmd
}

// estimateByDefault replaces the SDK's default of 200,000 gas, in which no proof fits, by an estimate.
func estimateByDefault(set *pflag.FlagSet) error {
	if set.Changed(flags.FlagGas) || anySet(set, flags.FlagOffline, flags.FlagGenerateOnly, flags.FlagAux) {
		return nil
	}
	return set.Set(flags.FlagGas, flags.GasFlagAuto)
}

// prepareDryRun works around the SDK's dry run, which has no keyring: it cannot take a key's name, nor
// --gas auto, which looks up the key. It estimates the gas either way.
func prepareDryRun(cmd *cobra.Command) error {
	from := cmd.Flag(flags.FlagFrom).Value
	if key, err := client.GetClientContextFromCmd(cmd).Keyring.Key(from.String()); err == nil {
		address, err := key.GetAddress()
		if err != nil {
			return err
		}
		if err := from.Set(address.String()); err != nil {
			return err
		}
	}
	return cmd.Flags().Set(flags.FlagGas, strconv.Itoa(flags.DefaultGasLimit))
}

func anySet(set *pflag.FlagSet, switches ...string) bool {
	return slices.ContainsFunc(switches, func(name string) bool { return set.Lookup(name).Value.String() == "true" })
}
