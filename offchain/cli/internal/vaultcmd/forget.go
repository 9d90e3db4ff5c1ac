package vaultcmd

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

func forgetCommand() *cobra.Command {
	return priced(&cobra.Command{
		Use:   "forget VOLUME|stage",
		Short: "Accept that a volume, or a staged write, is lost",
		Long: `Delete the files that needed a lost volume, end its deals, and stop the warnings. This cannot be undone,
even if its servers come back. If you still have the files, put them again first.

With the word stage, give up the writes over S3 that are damaged or too old to be sealed, and seal the others.`,
		Example: "  cumulusd vault forget 5f0c9d1e7b2a48c3a6e1d0b4c8f27e93\n  cumulusd vault forget stage",
		Args:    cobra.ExactArgs(1),
		RunE: runFiles(func(s *session, v *wiring.Vault, files *tree.Tree, args []string) error {
			ctx, hooks, err := s.askOwnerOfTree(v)
			if err != nil {
				return err
			}
			if human.Compact(args[0]) == "stage" {
				return s.forgetStage(ctx, files, hooks)
			}
			id, err := tree.ParseVolumeID(human.Compact(args[0]))
			if err != nil {
				return err
			}
			done, err := files.Forget(ctx, id, func(file volume.Record) { s.notice(fmt.Sprintf("Lost with it: %q", file.Path)) }, hooks)
			if err != nil {
				return err
			}
			return s.print(map[string]any{"volume": id.String(), "removed": done.Removed}, fmt.Sprintf("Forgot volume %s, and %s with it.", id, human.Plural(done.Removed, "file")))
		}),
	})
}

// forgetStage is `vault forget stage`.
func (s *session) forgetStage(ctx context.Context, files *tree.Tree, hooks tree.Hooks) error {
	s.notef("This gives up the staged writes that cannot be sealed, and all open uploads. The other writes are sealed.")
	folder, left, err := files.ForgetStage(ctx, hooks)
	if err != nil {
		return err
	}
	s.nameWrites("Given up", left)
	paths := []pathJSON{}
	for _, write := range left {
		if write.Path != "" {
			paths = append(paths, newPathJSON(write.Path))
		}
	}
	return s.print(map[string]any{"folder": folder, "given_up": paths},
		fmt.Sprintf("The stage is empty. Its old files are in %s, which you may delete. Send what was written over S3 since the last flush again.", human.Escape(folder)))
}
