package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/debug"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/keys"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/clientconf"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/jsonout"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/localnet"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/node"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/query"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/txwait"
	"github.com/cumulusnet/cumulus/internal/human"
	roles "github.com/cumulusnet/cumulus/offchain/cli"
)

func newRoot() (*cobra.Command, error) {
	enc, err := app.NewEncoding()
	if err != nil {
		return nil, err
	}
	queries, err := query.Command()
	if err != nil {
		return nil, err
	}
	sdk.GetConfig().Seal() // `keys parse` waits for this.
	// A command's own set-up runs after the root's, not in its place.
	cobra.EnableTraverseRunHooks = true
	root := &cobra.Command{
		Use:   "cumulusd",
		Short: "Keep files with a storage server that you do not trust",
		Example: `  cumulusd localnet --dir net
  cumulusd owner put photo.jpg --home net/owner`,
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return setUp(cmd, enc) },
	}
	home := defaultHome()
	root.PersistentFlags().String(flags.FlagHome, home, "folder of the keys, settings and data")
	root.PersistentFlags().String(flags.FlagOutput, flags.OutputFormatText, "output format (text|json)")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})

	addGroup(root, "Storage", append(roles.Commands(), localnet.Command())...)
	addGroup(root, "Chain", txCommand(enc), txwait.Connect(queries), keys.Commands(), clientconf.Command(), txwait.Connect(server.StatusCommand()))
	addGroup(root, "Node", node.Commands(enc, home)...)
	root.AddCommand(versionCommand(), debug.Cmd())
	root.InitDefaultCompletionCmd()
	explainMisuse(root)
	return root, jsonout.Honor(root)
}

func defaultHome() string {
	dir, err := os.UserHomeDir()
	if err != nil {
		dir = "." // a service without $HOME
	}
	return filepath.Join(dir, ".cumulus")
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + " commands:"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// explainMisuse adds the one line of usage to an error about arguments, and makes a mistyped subcommand
// an error, where Cobra alone prints the help and exits 0.
func explainMisuse(parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if check := cmd.Args; check != nil {
			cmd.Args = func(cmd *cobra.Command, args []string) error {
				if err := check(cmd, args); err != nil {
					return fmt.Errorf("%w; usage: %s", err, cmd.UseLine())
				}
				return nil
			}
		}
		if cmd.HasSubCommands() && !cmd.Runnable() {
			cmd.RunE, cmd.Args = client.ValidateCmd, cobra.ArbitraryArgs
			cmd.DisableFlagParsing, cmd.SuggestionsMinimumDistance = true, 2
		}
		explainMisuse(cmd)
	}
}

// setUp gives cmd its client context: the flags, then the home's client.toml.
func setUp(cmd *cobra.Command, enc app.Encoding) error {
	// Cobra's Print methods, which the SDK uses for results, write to stderr unless told otherwise.
	cmd.SetOut(cmd.OutOrStdout())
	if err := expandPaths(cmd); err != nil {
		return err
	}
	if output := cmd.Flag(flags.FlagOutput); clientconf.IsFormat(output) && output.Changed {
		format := strings.ToLower(output.Value.String())
		if err := errors.Join(clientconf.CheckOutput(format), output.Value.Set(format)); err != nil {
			return err
		}
	}
	ctx := client.Context{}.
		WithCodec(enc.Codec).
		WithInterfaceRegistry(enc.Codec.InterfaceRegistry()).
		WithLegacyAmino(enc.Amino).
		WithTxConfig(enc.TxConfig).
		WithAccountRetriever(authtypes.AccountRetriever{}).
		WithInput(cmd.InOrStdin()).
		WithOutput(cmd.OutOrStdout()).
		WithCmdContext(cmd.Context()).
		WithHomeDir(cmd.Flag(flags.FlagHome).Value.String()).
		WithViper("")
	if !usesHome(cmd) {
		return client.SetCmdClientContext(cmd, ctx.WithOutputFormat(cmd.Flag(flags.FlagOutput).Value.String()))
	}
	ctx, err := clientconf.Apply(ctx, cmd.Flags())
	if err != nil {
		return err
	}
	return client.SetCmdClientContextHandler(ctx, cmd)
}

// pathFlags are the flags that name a file or folder.
var pathFlags = []string{
	flags.FlagHome, flags.FlagKeyringDir, flags.FlagOutput, flags.FlagOutputDocument,
	"cpu-profile", "dir", "gentx-dir", "proposal", "source", "trace-store",
}

// expandPaths does for --home=~/x what a shell does for --home ~/x.
func expandPaths(cmd *cobra.Command) error {
	for _, name := range pathFlags {
		flag := cmd.Flag(name)
		if flag == nil || !flag.Changed {
			continue
		}
		path, warning, err := human.Path(flag.Value.String(), ".")
		if err == nil && path != flag.Value.String() {
			err = flag.Value.Set(path)
		}
		if err != nil {
			return fmt.Errorf("--%s: %w", name, err)
		}
		if warning != "" {
			cmd.PrintErrf("Warning: --%s %s.\n", name, warning)
		}
	}
	return nil
}

// usesHome tells whether cmd needs the client settings. Those that do not work even when these are broken.
func usesHome(cmd *cobra.Command) bool {
	if cmd.DisableFlagParsing {
		return false
	}
	for cmd.HasParent() && cmd.Parent().HasParent() {
		cmd = cmd.Parent()
	}
	switch cmd.Name() {
	case "completion", "config", "help", "localnet", "version":
		return false
	}
	return true
}
