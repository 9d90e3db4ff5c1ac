// Package auditorcmd holds the auditor's commands.
package auditorcmd

import (
	"context"
	"fmt"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/provider"
	"github.com/cumulusnet/cumulus/offchain/internal/auditor"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// New returns `auditor` and everything under it.
func New() *cobra.Command {
	return command.Group(auditor.Role, "Check servers' proofs for a fee",
		"  cumulusd auditor init\n  cumulusd auditor register --deposit 1000000ucml\n  cumulusd auditor start",
		initCommand(),
		registerCommand(),
		startCommand(),
		provider.StatusCommand(auditor.Role, openHome),
		provider.RetireCommand(auditor.Role, openHome),
		transcriptCommand(),
		queryCommand(),
		verifyCommand(),
	)
}

func initCommand() *cobra.Command {
	var common provider.DaemonFlags
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Make the channel key and config/auditor.toml",
		Long: `Make the auditor's channel key and its commented configuration file.
Run again, it keeps the key and changes only the settings that flags name.`,
		Example: "  cumulusd auditor init --metrics 127.0.0.1:9466",
		Args:    cobra.NoArgs,
		RunE: command.Run(auditor.Role, func(s command.Session, _ []string) error {
			config := auditor.DefaultConfig()
			if err := daemon.InitConfig(s.Home, s.Role, &config, func() error {
				common.Apply(s, &config.Config)
				return nil
			}); err != nil {
				return err
			}
			key, err := daemon.InitChannelKey(s.Home, s.Role)
			if err != nil {
				return err
			}
			out := struct {
				Config     string `json:"config"`
				KeyFile    string `json:"key_file"`
				ChannelKey []byte `json:"channel_key"`
			}{daemon.ConfigPath(s.Home, s.Role), daemon.ChannelKeyPath(s.Home, s.Role), key.Public()}
			return s.Print(out, fmt.Sprintf("Prices and policy: %s\nChannel key, to back up: %s\nNext: cumulusd auditor register --deposit AMOUNT",
				human.Escape(out.Config), human.Escape(out.KeyFile)))
		}),
	}
	common.Add(cmd)
	return cmd
}

func registerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "register",
		Short:   "Put the channel key, the configured prices and this build's features on chain",
		Example: "  cumulusd auditor register --deposit 1000000ucml",
		Args:    cobra.NoArgs,
		RunE: command.Run(auditor.Role, func(s command.Session, _ []string) error {
			config, err := auditor.LoadConfig(s.Home)
			if err != nil {
				return err
			}
			key, err := daemon.LoadChannelKey(s.Home, s.Role)
			if err != nil {
				return err
			}
			return provider.Register(s, config.Config, config.Policy.Suites, func(address string, features []types.Feature) sdk.Msg {
				info := types.AuditorInfo{ChannelKey: key.Public(), Price: config.Price.Price(), Features: features}
				return &types.MsgRegisterAuditor{Auditor: address, Info: info}
			})
		}),
	}
	provider.AddDepositFlag(cmd)
	return cmd
}

func startCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "start",
		Short: "Run the auditor",
		Long: `Open the deals that name this account and fit config/auditor.toml, check each
round, close each period, and challenge a server whose proof is bad or missing.
It logs to standard error and stops at SIGINT or SIGTERM.`,
		Example: "  cumulusd auditor start",
		Args:    cobra.NoArgs,
		RunE: command.Run(auditor.Role, func(s command.Session, _ []string) error {
			config, err := auditor.LoadConfig(s.Home)
			if err != nil {
				return err
			}
			return provider.RunDaemon(s, config.Config, config.Policy.Suites, func(ctx context.Context, d *daemon.Daemon) error {
				return auditor.Run(ctx, d, config)
			})
		}),
	}
}

func openHome(s command.Session) (provider.Home, error) {
	config, err := auditor.LoadConfig(s.Home)
	return provider.Home{Config: config.Config, Suites: config.Policy.Suites}, err
}
