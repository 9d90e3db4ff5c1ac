package vaultcmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

func flushCommand() *cobra.Command {
	var includeOld bool
	cmd := &cobra.Command{
		Use:   "flush",
		Short: "Put all that was written over S3 under deals",
		Long: `It works whether or not ` + "`vault serve`" + ` is running, and spends without asking, within the monthly limit.
If a staged write is damaged, the others are sealed, that one stays staged, and the exit status is 1.`,
		Example: "  cumulusd vault flush",
		Args:    cobra.NoArgs,
		RunE: runFiles(func(s *session, v *wiring.Vault, files *tree.Tree, _ []string) error {
			limitHeapFor(s.ctx, v)
			staged, err := files.Stage().Contents(s.ctx)
			if err != nil {
				return err
			}
			text, paths := "Nothing was staged.", staged.Written+staged.Deleted
			if staged != (staging.Contents{}) {
				s.notef("Sealing %s (%s).", human.Plural(int(paths), "path"), command.FormatBytes(staged.Bytes))
				text = "All that was staged is under deals."
			}
			flush := files.Flush
			if includeOld {
				flush = files.FlushOld
			}
			if err := flush(s.ctx); err != nil {
				if held, ok := errors.AsType[*tree.HeldError](err); ok {
					s.nameWrites("Not sealed", held.Writes)
				}
				return fmt.Errorf("%w; what is not sealed stays staged in this home", withAdvice(err))
			}
			return s.print(map[string]int64{"paths": paths, "bytes": staged.Bytes}, text)
		}),
	}
	cmd.Flags().BoolVar(&includeOld, "include-old", false, "also seal writes that are so old that their files may have been deleted since")
	return cmd
}

func (s *session) nameWrites(verdict string, writes []tree.HeldWrite) {
	for _, write := range writes {
		if write.Path != "" {
			s.notice(fmt.Sprintf("%s: %q: %v", verdict, write.Path, write.Cause))
		}
	}
}
