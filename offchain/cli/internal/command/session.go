// Package command is what the commands of every role share: their groups and
// flags, a run's home, keyring and chain, and how it talks to the user.
package command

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

// Session is one run of a role's command.
type Session struct {
	Cmd     *cobra.Command
	Role    string
	Home    string
	ChainID string
	Client  client.Context
}

// Run adapts a role's action to cobra's RunE.
func Run(role string, action func(s Session, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		cmd.SilenceUsage = true
		s, err := newSession(cmd, role)
		if err != nil {
			return err
		}
		return action(s, args)
	}
}

func newSession(cmd *cobra.Command, role string) (Session, error) {
	context, err := client.ReadPersistentCommandFlags(client.GetClientContextFromCmd(cmd), cmd.Flags())
	if err != nil {
		return Session{}, err
	}
	if context.Simulate && cmd.Flags().Changed(flags.FlagKeyringBackend) {
		if context, err = reopenKeyring(cmd, context); err != nil {
			return Session{}, err
		}
	}
	context.OutputFormat = cmp.Or(strings.ToLower(context.OutputFormat), flags.OutputFormatText)
	if context.OutputFormat != flags.OutputFormatText && context.OutputFormat != flags.OutputFormatJSON {
		return Session{}, fmt.Errorf("output format %q is not text or json", context.OutputFormat)
	}
	return Session{Cmd: cmd, Role: role, Home: context.HomeDir, ChainID: context.ChainID, Client: context}, nil
}

// reopenKeyring opens the user's keyring anew. Under --dry-run the SDK would
// open an empty one in its place, though a quote needs the account.
func reopenKeyring(cmd *cobra.Command, ctx client.Context) (client.Context, error) {
	if ctx.Keyring == nil {
		return ctx, nil
	}
	backend := ctx.Keyring.Backend()
	if flag := cmd.Flag(flags.FlagKeyringBackend); flag.Changed {
		backend = flag.Value.String()
	}
	keys, err := client.NewKeyringFromBackend(ctx.WithSimulation(false), backend)
	return ctx.WithKeyring(keys), err
}

// Account loads the key named by --from, else the default key of client.toml,
// else the key named after the role. An owner's home has only her key, which
// also serves when she is her own auditor.
func (s Session) Account() (chain.Account, error) {
	from, err := s.Cmd.Flags().GetString(flags.FlagFrom)
	if err != nil {
		return chain.Account{}, err
	}
	if name := cmp.Or(strings.TrimSpace(from), s.Client.KeyringDefaultKeyName); name != "" {
		return chain.LoadAccount(s.Client.Keyring, name)
	}
	account, err := chain.LoadAccount(s.Client.Keyring, s.Role)
	if err != nil && s.Role == "auditor" {
		if owner, err := chain.LoadAccount(s.Client.Keyring, "owner"); err == nil {
			return owner, nil
		}
	}
	return account, err
}

// Path expands a ~ in a path, which is otherwise relative to dir.
func (s Session) Path(text, dir string) (string, error) {
	path, warning, err := human.Path(text, dir)
	if warning != "" {
		s.Notef("Warning: %s.", warning)
	}
	return path, err
}

// Nodes are those of --node, else the configured ones, else that of client.toml.
func (s Session) Nodes(configured []string) []string {
	if len(configured) > 0 && !s.Cmd.Flags().Changed(flags.FlagNode) {
		return configured
	}
	given, _ := s.Cmd.Flags().GetStringArray(flags.FlagNode) // Group defines it.
	return human.List(cmp.Or(strings.Join(given, ","), s.Client.NodeURI))
}

// Connect returns a client of the chain, which warns of failovers on standard error.
func (s Session) Connect(configuredNodes ...string) (*chain.Client, error) {
	log := slog.New(slog.NewTextHandler(s.Cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	return chain.New(chain.Config{ChainID: s.ChainID, Nodes: s.Nodes(configuredNodes), Log: log})
}
