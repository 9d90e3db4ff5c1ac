package vaultcmd

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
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
		RunE: runFiles(func(s *session, v *tree.Tree, args []string) error {
			done, err := v.Remove(s.ctx, args[0], recursive, s.hooks(false))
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
		RunE: runFiles(func(s *session, v *tree.Tree, args []string) error {
			moved, done, err := v.Move(s.ctx, args[0], args[1], s.hooks(false))
			if err != nil {
				return err
			}
			return s.print(struct {
				pathJSON
				Moved int `json:"moved"`
			}{newPathJSON(strings.TrimSuffix(moved, "/")), done.Removed}, fmt.Sprintf("Moved %s to %s.", command.Plural(done.Removed, "path"), human.Escape(moved)))
		}),
	})
}

func forgetCommand() *cobra.Command {
	return priced(&cobra.Command{
		Use:   "forget VOLUME|stage",
		Short: "Accept that a volume, or a staged write, is lost",
		Long: `Delete the files that needed a lost volume, end its deals, and stop the warnings. This cannot be undone,
even if its servers come back. If you still have the files, put them again first.

With the word stage, give up the writes over S3 that are damaged or too old to be sealed, and seal the others.`,
		Example: "  cumulusd vault forget 5f0c9d1e7b2a48c3a6e1d0b4c8f27e93\n  cumulusd vault forget stage",
		Args:    cobra.ExactArgs(1),
		RunE: runFiles(func(s *session, v *tree.Tree, args []string) error {
			if human.Compact(args[0]) == "stage" {
				return s.forgetStage(v)
			}
			id, err := tree.ParseVolumeID(human.Compact(args[0]))
			if err != nil {
				return err
			}
			done, err := v.Forget(s.ctx, id, func(file volume.Record) { s.notice(fmt.Sprintf("Lost with it: %q", file.Path)) }, s.hooks(false))
			if err != nil {
				return err
			}
			return s.print(map[string]any{"volume": id.String(), "removed": done.Removed}, fmt.Sprintf("Forgot volume %s, and %s with it.", id, command.Plural(done.Removed, "file")))
		}),
	})
}
