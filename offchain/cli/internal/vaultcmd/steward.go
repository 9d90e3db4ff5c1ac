package vaultcmd

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

func stewardCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "steward DIR",
		Short: "Make a home that can keep the vault, and cannot read it",
		Long: `Write the upkeep secret and this home's chain settings to DIR, for a machine that is always on.
A steward cannot read or forge a file. It can spend the vault's coins, destroy its data, fake its audits
and show a new home an older vault. Only a new owner secret, and so a new vault, revokes it.`,
		Example: "  cumulusd vault steward steward-home\n  cumulusd vault fund 500000000ucml\n  cumulusd vault keep --home steward-home",
		Args:    cobra.ExactArgs(1),
		RunE: runParts(func(s *session, v *wiring.Vault, args []string) error {
			if _, err := v.Client.State(s.ctx); err != nil {
				return err
			}
			dir := args[0]
			if _, err := owner.Phrases(dir); !errors.Is(err, owner.ErrNoSecret) {
				return fmt.Errorf("%q has an owner secret, which a steward must not have: choose a new folder", dir)
			}
			if err := v.Keys.WriteSteward(dir); err != nil {
				return err
			}
			settings, err := toml.Marshal(map[string]string{"chain-id": v.Config.ChainID, "node": strings.Join(v.Config.Nodes, ","), "gas-prices": v.Config.GasPrice})
			if err != nil {
				return err
			}
			if err := durable.Create(filepath.Join(dir, "config", "client.toml"), settings); err != nil && !errors.Is(err, fs.ErrExist) {
				return err
			}
			return s.print(map[string]string{"account": v.Client.Account(), "home": dir}, fmt.Sprintf(
				"Made a steward's home. Give it coins with `cumulusd vault fund COIN`, and run `cumulusd vault keep --home %s`.", human.Escape(dir)))
		}),
	}
}
