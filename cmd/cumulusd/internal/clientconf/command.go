package clientconf

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
)

var keys = []string{"chain-id", "node", "keyring-backend", "keyring-default-keyname", "gas-prices", "output", "broadcast-mode"}

// Command returns `config`.
func Command() *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Show and change the client settings of a home"}
	cmd.AddCommand(&cobra.Command{
		Use:     "show",
		Short:   "Print the client settings",
		Example: "  cumulusd config show --home net/owner",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return edit(cmd, func(*Config, string) error { return nil })
		},
	}, &cobra.Command{
		Use:       "set KEY VALUE",
		Short:     "Change a client setting",
		Long:      "Change a client setting: one of " + strings.Join(keys, ", ") + ".",
		Example:   "  cumulusd config set node tcp://127.0.0.1:26657",
		Args:      afterFileName(2),
		ValidArgs: keys,
		RunE: func(cmd *cobra.Command, args []string) error {
			return edit(cmd, func(c *Config, home string) error {
				if err := c.set(args[len(args)-2], strings.TrimSpace(args[len(args)-1])); err != nil {
					return err
				}
				return c.Save(home)
			})
		},
	}, &cobra.Command{
		Use:       "get KEY",
		Short:     "Print one client setting",
		Long:      "Print one client setting: one of " + strings.Join(keys, ", ") + ".",
		Example:   "  cumulusd config get chain-id",
		Args:      afterFileName(1),
		ValidArgs: keys,
		RunE:      func(cmd *cobra.Command, args []string) error { return get(cmd, args[len(args)-1]) },
	})
	return cmd
}

// afterFileName also takes the arguments after the word "client", as other Cosmos chains want them.
func afterFileName(count int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 && strings.TrimSuffix(args[0], ".toml") == "client" {
			args = args[1:]
		}
		return cobra.ExactArgs(count)(cmd, args)
	}
}

func get(cmd *cobra.Command, key string) error {
	if err := oneOf(key, keys...); err != nil {
		return err
	}
	ctx := client.GetClientContextFromCmd(cmd)
	config, err := Load(ctx.HomeDir)
	if err != nil {
		return err
	}
	text, err := json.Marshal(config)
	if err != nil {
		return err
	}
	var values map[string]string
	if err := json.Unmarshal(text, &values); err != nil {
		return err
	}
	if ctx.OutputFormat == flags.OutputFormatJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]string{key: values[key]})
	}
	return ctx.PrintString(human.Escape(values[key]) + "\n")
}

// edit loads the settings, applies change and prints them.
func edit(cmd *cobra.Command, change func(c *Config, home string) error) error {
	ctx := client.GetClientContextFromCmd(cmd)
	config, err := Load(ctx.HomeDir)
	if err != nil {
		return err
	}
	if err := change(&config, ctx.HomeDir); err != nil {
		return err
	}
	out, err := json.Marshal(config)
	if err != nil {
		return err
	}
	return ctx.PrintRaw(out)
}

func (c *Config) set(key, value string) (err error) {
	switch key {
	case "chain-id":
		c.ChainID = value
	case "node":
		c.Node = value
		_, err = parseNodes(value)
	case "keyring-backend":
		c.KeyringBackend, err = value, oneOf(value, "os", "file", "kwallet", "pass", "test")
	case "keyring-default-keyname":
		c.DefaultKey = value
	case "gas-prices":
		c.GasPrices = value
		_, err = sdk.ParseDecCoins(value)
	case "output":
		c.Output, err = value, CheckOutput(value)
	case "broadcast-mode":
		c.BroadcastMode, err = value, oneOf(value, flags.BroadcastSync, flags.BroadcastAsync)
	default:
		return oneOf(key, keys...)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func oneOf(value string, allowed ...string) error {
	if !slices.Contains(allowed, value) {
		return fmt.Errorf("%q is not one of %s", value, strings.Join(allowed, ", "))
	}
	return nil
}
