package command

import (
	"fmt"
	"strings"

	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"
)

// Group returns a role's command, and gives everything under it the flags that
// newSession reads.
func Group(name, short, example string, commands ...*cobra.Command) *cobra.Command {
	cmd := Subgroup(name, short, example, commands...)
	set := cmd.PersistentFlags()
	set.StringArray(flags.FlagNode, nil, "CometBFT RPC endpoint, or several separated by commas (default: node in client.toml)")
	set.String(flags.FlagChainID, "", "chain id (default: chain-id in client.toml)")
	set.String(flags.FlagKeyringBackend, "", "keyring backend: os, file, kwallet, pass or test (default: keyring-backend in client.toml)")
	set.String(flags.FlagKeyringDir, "", "folder of the keyring (default: the home)")
	set.String(flags.FlagFrom, "", fmt.Sprintf("name or address of the account key (default: the default key in client.toml, else %q)", name))
	set.StringP(flags.FlagOutput, "o", flags.OutputFormatText, "output format: text or json")
	return cmd
}

// Subgroup returns a command that only holds others.
func Subgroup(name, short, example string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Example: example, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			hint := "see `" + cmd.CommandPath() + " --help`"
			if close := cmd.SuggestionsFor(args[0]); len(close) > 0 {
				hint = "did you mean " + strings.Join(close, " or ") + "?"
			}
			return fmt.Errorf("unknown command %q: %s", args[0], hint)
		},
	}
	cmd.AddCommand(commands...)
	return cmd
}
