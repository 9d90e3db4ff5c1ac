// Package txwait makes the SDK's transaction commands report what happened in the block, where by
// themselves they report only that the node took the transaction, and exit 0 even if it did not.
// It also keeps a node's settings from failing a command without a word of why.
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
			return unframed{w.err}
		case err != nil:
			return unframed{err}
		case !w.sent && w.asked:
			return errors.New("the transaction was not sent")
		}
		return nil
	}
	Connect(cmd)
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
