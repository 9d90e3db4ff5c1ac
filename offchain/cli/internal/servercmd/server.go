// Package servercmd holds the server's commands.
package servercmd

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/provider"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// New returns `server` and everything under it.
func New() *cobra.Command {
	return command.Group(server.Role, "Store files for a fee",
		"  cumulusd server init --listen 0.0.0.0:9470 --endpoint storage.example.org:9470\n"+
			"  cumulusd server register --deposit 1000000ucml\n  cumulusd server start",
		initCommand(),
		registerCommand(),
		startCommand(),
		statusCommand(),
		retireCommand(),
		scrubCommand(),
		receiptCommand(),
		proveCommand(),
		chunkCommand(),
	)
}

func initCommand() *cobra.Command {
	var common provider.DaemonFlags
	var listen, endpoint string
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Make the channel key, the TLS key and config/server.toml",
		Long: `Make the server's channel key, its TLS key and its commented configuration file.
Run again, it keeps the keys and changes only the settings that flags name.`,
		Example: "  cumulusd server init --listen 0.0.0.0:9470 --endpoint storage.example.org:9470",
		Args:    cobra.NoArgs,
		RunE: command.Run(server.Role, func(s command.Session, _ []string) error {
			config := server.DefaultConfig()
			if err := daemon.InitConfig(s.Home, s.Role, &config, func() error {
				common.Apply(s, &config.Config)
				if s.Cmd.Flags().Changed("listen") {
					config.Network.Listen = strings.TrimSpace(listen)
				}
				if s.Cmd.Flags().Changed("endpoint") {
					config.Network.Endpoint = strings.TrimSpace(endpoint)
				}
				return applyStoreFlag(s, &config)
			}); err != nil {
				return err
			}
			key, err := daemon.InitChannelKey(s.Home, s.Role)
			if err != nil {
				return err
			}
			identity, err := server.InitIdentity(s.Home)
			if err != nil {
				return err
			}
			out := struct {
				Config     string `json:"config"`
				KeyFile    string `json:"key_file"`
				ChannelKey []byte `json:"channel_key"`
				TLSKeyFile string `json:"tls_key_file"`
				TLSPin     []byte `json:"tls_pin"`
			}{daemon.ConfigPath(s.Home, s.Role), daemon.ChannelKeyPath(s.Home, s.Role), key.Public(), server.IdentityPath(s.Home), identity.Pin()}
			return s.Print(out, fmt.Sprintf("Prices, policy and limits: %s\nKeys, to back up: %s, %s\nNext: cumulusd server register --deposit AMOUNT",
				human.Escape(out.Config), human.Escape(out.KeyFile), human.Escape(out.TLSKeyFile)))
		}),
	}
	common.Add(cmd)
	addStoreFlag(cmd)
	cmd.Flags().StringVar(&listen, "listen", "", "host:port at which to accept owners and auditors (default "+server.DefaultConfig().Network.Listen+")")
	cmd.Flags().StringVar(&endpoint, "endpoint", "", "host:port to publish on chain (default: the same as --listen)")
	return cmd
}

func registerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "register",
		Short:   "Put the keys, the endpoint, the configured prices and this build's features on chain",
		Example: "  cumulusd server register --deposit 1000000ucml",
		Args:    cobra.NoArgs,
		RunE: command.Run(server.Role, func(s command.Session, _ []string) error {
			config, err := server.LoadConfig(s.Home)
			if err != nil {
				return err
			}
			endpoint, err := config.Endpoint()
			if err != nil {
				return err
			}
			key, err := daemon.LoadChannelKey(s.Home, s.Role)
			if err != nil {
				return err
			}
			identity, err := server.LoadIdentity(s.Home)
			if err != nil {
				return err
			}
			info := types.ServerInfo{ChannelKey: key.Public(), Price: config.Price.Price(), Endpoint: endpoint, TLSPin: identity.Pin()}
			return provider.Register(s, config.Config, config.Policy.Suites, func(address string, features []types.Feature) sdk.Msg {
				info.Features = features
				return &types.MsgRegisterServer{Server: address, Info: info}
			})
		}),
	}
	provider.AddDepositFlag(cmd)
	return cmd
}

func startCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "start",
		Short: "Run the server until SIGINT or SIGTERM",
		Long: `Take uploads, prove rounds, answer challenges on chain and hand files back.
Settings are in config/server.toml. The log goes to standard error.`,
		Example: "  cumulusd server start\n  cumulusd server start --store 's3://my-bucket/cumulus?region=eu-west-1'",
		Args:    cobra.NoArgs,
		RunE: command.Run(server.Role, func(s command.Session, _ []string) error {
			config, err := serverConfig(s)
			if err != nil {
				return err
			}
			return provider.RunDaemon(s, config.Config, config.Policy.Suites, func(ctx context.Context, d *daemon.Daemon) error { return server.Run(ctx, d, config) })
		}),
	}
	addStoreFlag(cmd)
	return cmd
}

func addStoreFlag(cmd *cobra.Command) {
	cmd.Flags().String("store", "", "folder or s3://BUCKET[/PREFIX][?OPTIONS] for the chunks (default: store.location in server.toml)")
}

// applyStoreFlag takes a folder as relative to the working directory, as a shell's user expects.
func applyStoreFlag(s command.Session, config *server.Config) (err error) {
	if flag := s.Cmd.Flag("store"); flag != nil && flag.Changed {
		location := strings.TrimSpace(flag.Value.String())
		if location != "" && !strings.Contains(location, "://") {
			if location, err = s.Path(location, "."); err == nil {
				location, err = filepath.Abs(location)
			}
		}
		config.Store.Location = location
	}
	return err
}

// serverConfig is server.toml with --store applied.
func serverConfig(s command.Session) (server.Config, error) {
	config, err := server.LoadConfig(s.Home)
	if err == nil {
		err = applyStoreFlag(s, &config)
	}
	if err == nil {
		config.Store.Location, err = s.Path(config.Store.Location, s.Home)
	}
	if err != nil {
		return config, err
	}
	return config, errors.Join(config.Validate(), config.WarnOfDoubts(s.Cmd.ErrOrStderr()))
}
