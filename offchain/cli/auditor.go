package cli

import (
	"context"
	"fmt"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/auditor"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func auditorCommand() *cobra.Command {
	return group(auditor.Role, "Check servers' proofs for a fee",
		"  cumulusd auditor init\n  cumulusd auditor register --deposit 1000000ucml\n  cumulusd auditor start",
		auditorInitCommand(),
		auditorRegisterCommand(),
		auditorStartCommand(),
		transcriptCommand(),
		auditorQueryCommand(),
		auditorVerifyCommand(),
	)
}

func auditorInitCommand() *cobra.Command {
	var common daemonFlags
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Make the channel key and config/auditor.toml",
		Long: `Make the auditor's channel key and its commented configuration file.
Run again, it keeps the key and changes only the settings that flags name.`,
		Example: "  cumulusd auditor init --metrics 127.0.0.1:9466",
		Args:    cobra.NoArgs,
		RunE: run(auditor.Role, func(s session, _ []string) error {
			config := auditor.DefaultConfig()
			if err := daemon.InitConfig(s.home, s.role, &config, func() error {
				common.apply(s, &config.Config)
				return nil
			}); err != nil {
				return err
			}
			key, err := daemon.InitChannelKey(s.home, s.role)
			if err != nil {
				return err
			}
			out := struct {
				Config     string `json:"config"`
				KeyFile    string `json:"key_file"`
				ChannelKey []byte `json:"channel_key"`
			}{daemon.ConfigPath(s.home, s.role), daemon.ChannelKeyPath(s.home, s.role), key.Public()}
			return s.print(out, fmt.Sprintf("Prices and policy: %s\nChannel key, to back up: %s\nNext: cumulusd auditor register --deposit AMOUNT",
				human.Escape(out.Config), human.Escape(out.KeyFile)))
		}),
	}
	common.add(cmd)
	return cmd
}

func auditorRegisterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "register",
		Short:   "Put the channel key and the configured prices on chain",
		Example: "  cumulusd auditor register --deposit 1000000ucml",
		Args:    cobra.NoArgs,
		RunE: run(auditor.Role, func(s session, _ []string) error {
			config, err := auditor.LoadConfig(s.home)
			if err != nil {
				return err
			}
			key, err := daemon.LoadChannelKey(s.home, s.role)
			if err != nil {
				return err
			}
			return s.register(config.Config, func(address string) sdk.Msg {
				return &types.MsgRegisterAuditor{Auditor: address, Info: types.AuditorInfo{ChannelKey: key.Public(), Price: config.Price.Price()}}
			})
		}),
	}
	addDepositFlag(cmd)
	return cmd
}

func auditorStartCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "start",
		Short: "Run the auditor",
		Long: `Open the deals that name this account and fit config/auditor.toml, check each
round, close each period, and challenge a server whose proof is bad or missing.
It logs to standard error and stops at SIGINT or SIGTERM.`,
		Example: "  cumulusd auditor start",
		Args:    cobra.NoArgs,
		RunE: run(auditor.Role, func(s session, _ []string) error {
			config, err := auditor.LoadConfig(s.home)
			if err != nil {
				return err
			}
			return s.runDaemon(config.Config, func(ctx context.Context, d *daemon.Daemon) error {
				return auditor.Run(ctx, d, config)
			})
		}),
	}
}
