package vaultcmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

func removeCommand() *cobra.Command {
	var recursive bool
	cmd := priced(&cobra.Command{
		Use:   "rm PATH",
		Short: "Delete a file or a folder",
		Long: `A deletion is itself stored, in a small volume, and so has a price. Upkeep in this home then frees the
space, ends the deals that are no longer needed, and gets their unspent fees back.`,
		Example: "  cumulusd vault rm photos/blurred.jpg\n  cumulusd vault rm photos/2019 --recursive",
		Args:    cobra.ExactArgs(1),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			policy, err := v.Policy(s.ctx)
			if err != nil {
				return err
			}
			done, err := v.Remove(s.ctx, args[0], vault.RemoveOptions{WriteOptions: s.askOwner(policy, false), Recursive: recursive})
			if err != nil {
				return err
			}
			return s.print(newPlanJSON(done), "Removed "+command.Plural(done.Removed, "path")+". `cumulusd vault keep` frees the space.")
		}),
	})
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "also delete all that is in a folder")
	return cmd
}

func moveCommand() *cobra.Command {
	return priced(&cobra.Command{
		Use:     "mv FROM TO",
		Short:   "Rename a file or a folder, without moving its data",
		Long:    "As with mv, FROM goes into TO if that is a folder, and a file replaces a file.",
		Example: "  cumulusd vault mv photos/new photos/2026",
		Args:    cobra.ExactArgs(2),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			policy, err := v.Policy(s.ctx)
			if err != nil {
				return err
			}
			moved, done, err := v.Move(s.ctx, args[0], args[1], s.askOwner(policy, false))
			if err != nil {
				return err
			}
			return s.print(struct {
				pathJSON
				Moved int `json:"moved"`
			}{newPathJSON(moved), done.Removed}, fmt.Sprintf("Moved %s to %s.", command.Plural(done.Removed, "path"), human.Escape(moved)))
		}),
	})
}
