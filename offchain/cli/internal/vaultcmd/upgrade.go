package vaultcmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

func upgradeCommand() *cobra.Command {
	var options vault.UpgradeOptions
	cmd := priced(&cobra.Command{
		Use:   "upgrade",
		Short: "Give the vault format 2, with history and one deal for each server",
		Long: `Give a vault of format 1 format 2. From then on it keeps history, and new shares join one set on each server.
This cannot be undone, and older programs refuse the vault afterwards: update every home and every steward first.

The shares that the vault has keep their deals, and upkeep goes on renewing and repairing them. --move also puts them in
sets, which is cheaper in the long run. It downloads and uploads the whole vault. If it is interrupted, run it again.`,
		Example: "  cumulusd vault upgrade\n  cumulusd vault upgrade --move --dry-run",
		Args:    cobra.ExactArgs(0),
		RunE: run(func(s *session, v *vault.Vault, _ []string) error {
			policy, err := v.Policy(s.ctx)
			if err != nil {
				return err
			}
			limitHeap(commandHeap, policy.N)
			options.Progress = s.progress("Moving")
			options.Confirm = func(plan vault.UpgradePlan) error {
				return s.confirm(struct {
					upgradeJSON
					quoteJSON
				}{newUpgradeJSON(plan), newQuoteJSON(plan.Quote)}, describeUpgrade(plan), false)
			}
			done, err := v.Upgrade(s.ctx, options)
			if err != nil && !done.ChangesFormat && done.Volumes == 0 {
				return err
			}
			text := "The vault has format 2."
			switch {
			case done.Volumes > 0:
				text += fmt.Sprintf(" Moved %s (%s) to sets.", human.Plural(done.Volumes, "volume"), command.FormatBytes(done.Bytes))
			case options.Move && err == nil:
				text += " No share is left to move."
			}
			return errors.Join(s.print(newUpgradeJSON(done), text), err)
		}),
	})
	cmd.Flags().BoolVar(&options.Move, "move", false, "also move the shares that the vault has to sets")
	return cmd
}

type upgradeJSON struct {
	Format   int   `json:"format"`
	Upgraded bool  `json:"upgraded"`
	Moved    int   `json:"moved_volumes"`
	Bytes    int64 `json:"moved_bytes"`
}

func newUpgradeJSON(plan vault.UpgradePlan) upgradeJSON {
	return upgradeJSON{Format: 2, Upgraded: plan.ChangesFormat, Moved: plan.Volumes, Bytes: plan.Bytes}
}

func describeUpgrade(plan vault.UpgradePlan) string {
	var rows [][]string
	if plan.ChangesFormat {
		rows = append(rows, []string{"Format", "2, for good. Update every steward and every other home first: an older program refuses the vault, and renews nothing"})
	}
	if plan.Volumes > 0 {
		rows = append(rows, []string{"Move", fmt.Sprintf("%s (%s), each downloaded and uploaded once. The unused fees of their old deals come back",
			human.Plural(plan.Volumes, "volume"), command.FormatBytes(plan.Bytes))})
	}
	return command.Table(append(rows, priceRowsOnSets(plan.Quote)...))
}
