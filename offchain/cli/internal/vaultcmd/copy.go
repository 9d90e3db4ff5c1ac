package vaultcmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// maxSkippedListed is the most left-out paths that the JSON lists. Standard error names them all.
const maxSkippedListed = 1000

// skips collects the paths that a copy leaves out.
type skips struct {
	Count int           `json:"skipped"`
	Paths []skippedJSON `json:"skipped_paths"`
}

type skippedJSON struct {
	pathJSON
	Reason string `json:"reason"`
}

func (k *skips) note(s *session) func(path string, cause error) {
	k.Paths = []skippedJSON{}
	return func(path string, cause error) {
		cause = withAdvice(cause)
		s.notice(fmt.Sprintf("Left out %q: %v", path, cause))
		if k.Count++; k.Count <= maxSkippedListed {
			k.Paths = append(k.Paths, skippedJSON{newPathJSON(path), cause.Error()})
		}
	}
}

// result prints what a copy did, and then fails if it left anything out.
func (k *skips) result(s *session, value any, text string) error {
	if err := s.print(value, text); err != nil || k.Count == 0 {
		return err
	}
	return fmt.Errorf("left out %s, named above; the rest is done", human.Plural(k.Count, "path"))
}

func putCommand() *cobra.Command {
	var (
		options   vault.PutOptions
		excludes  []excludeArgument
		maxDelete deleteLimitValue
	)
	cmd := priced(&cobra.Command{
		Use:   "put SRC DEST",
		Short: "Store a file or a folder",
		Long: `Make DEST, a path in the vault, a copy of SRC: a file, a folder, or - for standard input. A file goes
into DEST if that is a folder. Files that have not changed are passed over, and symbolic links are
stored, never followed: if SRC is a link to a folder, end it with a slash. A file that grows is stored up to
the size that it had when it was opened. It returns when the chain shows every share under a deal. If it is
interrupted, run it again: it goes on where it stopped. What cannot be stored is named, the rest goes in, and
the exit status is 1. Sockets and this command's home are left out with a note, which is no failure.

Patterns are as in a .gitignore at the top of SRC: '*.tmp' matches at any depth, /build only at the top, cache/
only folders, and '!keep.tmp' takes a path back in. The last pattern that matches decides.`,
		Example: "  cumulusd vault put ~/photos photos\n  cumulusd vault put ~/photos photos --delete --max-delete 10%\n  cumulusd vault put ~ home --exclude '*.tmp' --exclude /Downloads --exclude-caches\n  pg_dump shop | cumulusd vault put - backups/shop.sql --yes",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return fmt.Errorf("put takes one source and its path in the vault, as in `cumulusd vault put ~/photos photos`, and got %s", human.Plural(len(args), "argument"))
			}
			return nil
		},
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if command.IsStdin(args[0]) {
				return command.ReserveStdin(cmd)
			}
			return nil
		},
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			var err error
			if options.Exclude, err = s.excludePatterns(excludes); err != nil {
				return err
			}
			policy, err := v.Policy(s.ctx)
			if err != nil {
				return err
			}
			limitHeap(commandHeap, policy.N)
			var left skips
			var done vault.Plan
			isStdin := command.IsStdin(args[0])
			options.WriteOptions, options.Skip = s.askOwner(policy, isStdin), left.note(s)
			options.MaxDelete = maxDelete.limit
			if isStdin {
				done, err = v.PutStream(s.ctx, s.Cmd.InOrStdin(), args[1], options.WriteOptions)
			} else {
				done, err = v.Put(s.ctx, args[0], args[1], options)
			}
			if err != nil {
				return err
			}
			if isStdin && done.Bytes == 0 {
				s.notef("Warning: standard input was empty, so the file has 0 bytes. Did the command before it fail?")
			}
			return left.result(s, struct {
				planJSON
				skips
			}{newPlanJSON(done), left}, "Done: "+describePlan(done)+".")
		}),
	})
	cmd.Flags().BoolVar(&options.Delete, "delete", false, "also remove what DEST has and SRC has not, unless it is excluded")
	cmd.Flags().Var(&maxDelete, "max-delete", "write nothing if more than N paths, or N% of those in DEST, would be deleted or emptied")
	cmd.Flags().Var(excludeValue{list: &excludes}, "exclude", "leave out what matches a pattern as in .gitignore; may be repeated")
	cmd.Flags().Var(excludeValue{list: &excludes, isFile: true}, "exclude-from", "read such patterns from a file, one on each line; may be repeated")
	cmd.Flags().BoolVar(&options.OneFileSystem, "one-file-system", false, "leave out what is in folders on other file systems than SRC's")
	cmd.Flags().BoolVar(&options.ExcludeCaches, "exclude-caches", false, "leave out what is in folders that a CACHEDIR.TAG marks as caches")
	cmd.Flags().BoolVar(&options.Checksum, "checksum", false, "read every file, even if it has not been written since the last put")
	cmd.Flags().BoolVar(&options.IgnoreCtime, "ignore-ctime", false, "go by size and time alone, for file systems whose ctimes or inodes change by themselves")
	cmd.Flags().BoolVar(&options.Special, "special", false, "also store FIFOs and devices")
	return cmd
}

func getCommand() *cobra.Command {
	var options vault.GetOptions
	cmd := &cobra.Command{
		Use:   "get PATH OUT",
		Short: "Fetch a file or a folder",
		Long: `Make OUT a copy of the file or folder PATH, with modes and times. A file goes into OUT if that is a
folder, and to standard output if it is -. If it is interrupted, run it again: it goes on where it stopped.
Without --force it replaces no file. What cannot be fetched is named, the rest is written, and the exit status
is 1. The status is also 1 for a folder if a volume is lost whose files cannot be named.

With --preserve it also restores owners, set-id bits, extended attributes, hard links, FIFOs and devices. Some
of that needs root. One warning names what could not be restored, which is no failure.`,
		Example: "  cumulusd vault get photos/2026 out\n  cumulusd vault get / everything\n  cumulusd vault get notes.txt . --at yesterday\n  cumulusd vault get backups/shop.sql - | psql shop",
		Args:    cobra.ExactArgs(2),
		RunE: runAt(func(s *session, v *vault.Vault, args []string) error {
			if options.NumericOwner && !options.Preserve {
				return errors.New("--numeric-owner has no effect without --preserve: pass both")
			}
			if args[1] == command.Stdio {
				return v.GetStream(s.ctx, args[0], s.Cmd.OutOrStdout())
			}
			var left skips
			options.Skip, options.Progress = left.note(s), s.progress("Fetching")
			got, getErr := v.Get(s.ctx, args[0], args[1], options)
			if getErr != nil && !errors.Is(getErr, vault.ErrIncomplete) {
				return getErr
			}
			err := left.result(s, struct {
				pathJSON
				Written int   `json:"written"`
				Bytes   int64 `json:"bytes"`
				skips
				lossJSON
			}{newPathJSON(got.Path), got.Entries, got.Bytes, left, lossJSON{s.lostVolumes}},
				fmt.Sprintf("Wrote %s (%s) to %s.", human.Plural(got.Entries, "path"), command.FormatBytes(got.Bytes), human.Escape(got.Path)))
			if err == nil && getErr != nil {
				return fmt.Errorf("%w, as the warning above says; all that can be read is written", getErr)
			}
			return err
		}),
	}
	cmd.Flags().BoolVarP(&options.Force, "force", "f", false, "write over what is at OUT; whatever else a folder holds stays")
	cmd.Flags().Bool(demandFlag, false, "make servers publish on chain what too few of them hand over, after a quote; for small files")
	cmd.Flags().BoolVar(&options.Preserve, "preserve", false, "also restore owners, extended attributes, hard links, FIFOs and devices")
	cmd.Flags().BoolVar(&options.NumericOwner, "numeric-owner", false, "with --preserve, use the stored numbers of users and groups, and not their names")
	addAtFlag(cmd)
	return cmd
}
