package servercmd

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/provider"
	"github.com/cumulusnet/cumulus/offchain/internal/server"
)

func statusCommand() *cobra.Command { return provider.StatusCommand(server.Role, openHome) }

func retireCommand() *cobra.Command { return provider.RetireCommand(server.Role, openHome) }

func openHome(s command.Session) (provider.Home, error) {
	config, err := server.LoadConfig(s.Home)
	files := func(height int64) (provider.Files, error) {
		held, err := server.TakeInventory(s.Home, config.Store, time.Now(), height)
		return provider.Files{
			Count: held.Files, Bytes: held.Bytes, Receipts: held.Receipts, InGrace: held.InGrace, GraceEnd: held.GraceEnd.Truncate(time.Second),
		}, err
	}
	return provider.Home{Config: config.Config, Suites: config.Policy.Suites, Files: files, CheckEndpoint: server.CheckEndpoint}, err
}
