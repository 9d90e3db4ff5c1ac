package vaultcmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

func removeCommand() *cobra.Command {
	var options vault.RemoveOptions
	cmd := priced(&cobra.Command{
		Use:   "rm PATH",
		Short: "Delete a file or a folder",
		Long: `A deletion is itself stored, in a small volume, and so has a price. What was deleted stays in history until
that expires. Upkeep in this home then frees the space, and gets its unspent fees back.

--purge also deletes all earlier versions, in snapshots too, and the path may be in history only. That cannot
be undone. A copy under another path keeps its content.`,
		Example: "  cumulusd vault rm photos/blurred.jpg\n  cumulusd vault rm photos/2019 --recursive\n  cumulusd vault rm passwords.txt --purge",
		Args:    cobra.ExactArgs(1),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			policy, err := v.Policy(s.ctx)
			if err != nil {
				return err
			}
			if options.WriteOptions = s.askOwner(policy, false); options.Purge {
				options.WriteOptions = s.askToDrop(policy)
			}
			done, err := v.Remove(s.ctx, args[0], options)
			if err != nil {
				return err
			}
			text := "Removed " + human.Plural(done.Removed, "path") + ". `cumulusd vault keep` frees the space"
			switch {
			case options.Purge:
				text = "Purged " + human.Plural(done.Dropped, "version") + ". `cumulusd vault keep` removes their content from the servers"
			case policy.Format > 1:
				text += " once history has expired"
			}
			return s.print(newPlanJSON(done), text+".")
		}),
	})
	cmd.Flags().BoolVarP(&options.Recursive, "recursive", "r", false, "also delete all that is in a folder")
	cmd.Flags().BoolVar(&options.Purge, "purge", false, "also delete all earlier versions, in snapshots too")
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
			}{newPathJSON(moved), done.Removed}, fmt.Sprintf("Moved %s to %s.", human.Plural(done.Removed, "path"), human.Escape(moved)))
		}),
	})
}
