// Package vaultcmd holds the commands of the vault.
package vaultcmd

import (
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
)

const (
	// ownerKey names the main account's key, unless --from or client.toml does.
	ownerKey = "owner"

	vaultFlag  = "vault"
	yesFlag    = "yes"
	dryRunFlag = "dry-run"
)

// New returns `vault` and everything under it.
func New() *cobra.Command {
	cmd := command.Group("vault", "Keep folders on several servers, through the loss of some",
		"  cumulusd vault init\n  cumulusd vault put ~/photos photos\n  cumulusd vault get photos/2026 out\n  cumulusd vault keep",
		initCommand(),
		throttled(putCommand()),
		throttled(getCommand()),
		listCommand(),
		removeCommand(),
		moveCommand(),
		logCommand(),
		diffCommand(),
		restoreCommand(),
		snapshotCommand(),
		usageCommand(),
		forgetCommand(),
		statusCommand(),
		verifyCommand(),
		throttled(keepCommand()),
		fundCommand(),
		withdrawCommand(),
		stewardCommand(),
		throttled(serveCommand()),
		credentialsCommand(),
		throttled(flushCommand()),
		throttled(upgradeCommand()),
	)
	set := cmd.PersistentFlags()
	set.Lookup(flags.FlagFrom).Usage = `name or address of your main account's key (default: the default key in client.toml, else "owner")`
	set.String(flags.FlagGasPrices, "", "price of gas, such as 0.025ucml (default: gas-prices in client.toml, else the node's minimum)")
	set.String(vaultFlag, "", "account of the vault, in a home that has several")
	set.BoolP(yesFlag, "y", false, "accept the price without asking")
	return cmd
}
