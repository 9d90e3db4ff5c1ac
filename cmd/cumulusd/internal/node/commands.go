// Package node holds the commands that set up, run and maintain a node, and a new node's settings.
package node

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"cosmossdk.io/log/v2"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/pruning"
	"github.com/cosmos/cosmos-sdk/client/snapshot"
	"github.com/cosmos/cosmos-sdk/server"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	genutilcli "github.com/cosmos/cosmos-sdk/x/genutil/client/cli"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/bom"
)

// Commands returns init, genesis, start, export and the maintenance commands.
func Commands(enc app.Encoding, home string) []*cobra.Command {
	stock := &cobra.Command{}
	server.AddCommands(stock, home, newApp, export, func(*cobra.Command) {})
	commands := []*cobra.Command{
		initCommand(enc, home),
		genutilcli.Commands(enc.TxConfig, enc.Modules, home),
		pruning.Cmd(newApp, home),
		snapshot.Cmd(newApp),
	}
	for _, cmd := range stock.Commands() {
		switch cmd.Name() {
		case "version": // the root has its own
			continue
		case "start":
			cmd.PreRunE = checkStart
		}
		commands = append(commands, cmd)
	}
	for _, cmd := range commands {
		cmd.PersistentPreRunE = loadConfig
		set := cmd.PersistentFlags()
		set.String(flags.FlagLogLevel, "info", "log level (trace|debug|info|warn|error), or a list such as 'p2p:error,*:info'")
		set.String(flags.FlagLogFormat, "plain", "log format (plain|json)")
		set.Bool(flags.FlagLogNoColor, false, "log without colors")
	}
	return commands
}

// loadConfig reads config.toml and app.toml, writing them first if they are missing. The log goes to
// stderr, so that the output of `export` is a genesis file and nothing else.
func loadConfig(cmd *cobra.Command, _ []string) error {
	home := cmd.Flag(flags.FlagHome).Value.String()
	if err := errors.Join(refuseByteOrderMarks(home), ensureCometConfig(home)); err != nil {
		return err
	}
	ctx, err := server.InterceptConfigsAndCreateContext(cmd, serverconfig.DefaultConfigTemplate, AppConfig(), CometConfig())
	if err != nil {
		return err
	}
	if ctx.Logger, err = server.CreateSDKLogger(ctx, cmd.ErrOrStderr()); err != nil {
		return err
	}
	return server.SetCmdServerContext(cmd, ctx)
}

// refuseByteOrderMarks names a cause that the SDK's and CometBFT's parsers report only as a stray character.
func refuseByteOrderMarks(home string) error {
	for _, name := range []string{"config.toml", "app.toml", "genesis.json"} {
		path := filepath.Join(home, "config", name)
		if bom.Starts(path) {
			return fmt.Errorf("%s starts with a byte-order mark; save it as UTF-8 without one", path)
		}
	}
	return nil
}

func checkStart(cmd *cobra.Command, _ []string) error {
	config := server.GetServerContextFromCmd(cmd).Config
	if _, err := os.Stat(config.GenesisFile()); err != nil {
		return fmt.Errorf("%w; run 'cumulusd init' first", err)
	}
	if !config.Mempool.Recheck || config.Mempool.Type != "flood" {
		return errors.New(`config.toml must keep type = "flood" and recheck = true under [mempool]: block proposals rely on both`)
	}
	if err := checkSizeLimits(config); err != nil {
		cmd.PrintErrf("Warning: %v.\n", err)
	}
	return nil
}

func newApp(logger log.Logger, db dbm.DB, settings servertypes.AppOptions) servertypes.Application {
	chain, err := app.New(logger, db, settings, server.DefaultBaseappOptions(settings)...)
	if err != nil {
		panic(err) // the SDK's AppCreator cannot return one
	}
	return chain
}

func export(
	logger log.Logger, db dbm.DB, height int64, forZeroHeight bool, _ []string, settings servertypes.AppOptions, modules []string,
) (servertypes.ExportedApp, error) {
	if forZeroHeight {
		return servertypes.ExportedApp{}, errors.New("--for-zero-height is not supported: every deadline, receipt and seed " +
			"of a deal is tied to a height; export without it, and the new chain goes on from the next height")
	}
	chain, err := app.New(logger, db, settings)
	if err != nil {
		return servertypes.ExportedApp{}, err
	}
	return chain.Export(height, modules...)
}
