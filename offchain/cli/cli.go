// Package cli holds the commands of the three off-chain roles.
package cli

import (
	"cmp"
	"fmt"
	"log/slog"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// Commands returns the owner, server and auditor commands. They expect a root
// command that has put the Cosmos SDK's client context in place.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		ownerCommand(),
		serverCommand(),
		auditorCommand(),
	}
}

// group returns a role's command, and gives everything under it the flags that
// newSession reads.
func group(name, short, example string, commands ...*cobra.Command) *cobra.Command {
	cmd := subgroup(name, short, example, commands...)
	set := cmd.PersistentFlags()
	set.StringArray(flags.FlagNode, nil, "CometBFT RPC endpoint, or several separated by commas (default: node in client.toml)")
	set.String(flags.FlagChainID, "", "chain id (default: chain-id in client.toml)")
	set.String(flags.FlagKeyringBackend, "", "keyring backend: os, file, kwallet, pass or test (default: keyring-backend in client.toml)")
	set.String(flags.FlagKeyringDir, "", "folder of the keyring (default: the home)")
	set.String(flags.FlagFrom, "", fmt.Sprintf("name or address of the account key (default: the default key in client.toml, else %q)", name))
	set.StringP(flags.FlagOutput, "o", flags.OutputFormatText, "output format: text or json")
	return cmd
}

// subgroup returns a command that only holds others.
func subgroup(name, short, example string, commands ...*cobra.Command) *cobra.Command {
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

// session is one run of a role's command.
type session struct {
	cmd     *cobra.Command
	role    string
	home    string
	chainID string
	client  client.Context
}

// run adapts a role's action to cobra's RunE.
func run(role string, action func(s session, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		cmd.SilenceUsage = true
		s, err := newSession(cmd, role)
		if err != nil {
			return err
		}
		return action(s, args)
	}
}

func newSession(cmd *cobra.Command, role string) (session, error) {
	context, err := client.ReadPersistentCommandFlags(client.GetClientContextFromCmd(cmd), cmd.Flags())
	if err != nil {
		return session{}, err
	}
	context.OutputFormat = cmp.Or(strings.ToLower(context.OutputFormat), flags.OutputFormatText)
	if context.OutputFormat != flags.OutputFormatText && context.OutputFormat != flags.OutputFormatJSON {
		return session{}, fmt.Errorf("output format %q is not text or json", context.OutputFormat)
	}
	return session{cmd: cmd, role: role, home: context.HomeDir, chainID: context.ChainID, client: context}, nil
}

// account loads the key named by --from, else the default key of client.toml,
// else the key named after the role. An owner's home has only her key, which
// also serves when she is her own auditor.
func (s session) account() (chain.Account, error) {
	from, err := s.cmd.Flags().GetString(flags.FlagFrom)
	if err != nil {
		return chain.Account{}, err
	}
	if name := cmp.Or(strings.TrimSpace(from), s.client.KeyringDefaultKeyName); name != "" {
		return chain.LoadAccount(s.client.Keyring, name)
	}
	account, err := chain.LoadAccount(s.client.Keyring, s.role)
	if err != nil && s.role == "auditor" {
		if owner, err := chain.LoadAccount(s.client.Keyring, "owner"); err == nil {
			return owner, nil
		}
	}
	return account, err
}

// nodes are those of --node, else the configured ones, else that of client.toml.
func (s session) nodes(configured []string) []string {
	if len(configured) > 0 && !s.cmd.Flags().Changed(flags.FlagNode) {
		return configured
	}
	given, _ := s.cmd.Flags().GetStringArray(flags.FlagNode) // group defines it.
	return human.List(cmp.Or(strings.Join(given, ","), s.client.NodeURI))
}

// connect returns a client of the chain, which warns of failovers on standard error.
func (s session) connect(configuredNodes ...string) (*chain.Client, error) {
	log := slog.New(slog.NewTextHandler(s.cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	return chain.New(chain.Config{ChainID: s.chainID, Nodes: s.nodes(configuredNodes), Log: log})
}
