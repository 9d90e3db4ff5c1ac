package vaultcmd

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/localfs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// copyAdvice is the way out for each error of put and get.
var copyAdvice = []struct {
	err    error
	advice string
}{
	{localfs.ErrEmptyDestination, `the top of the vault is "/"`},
	{localfs.ErrStreamNeedsName, `give the stream a name in that folder, such as "backup.tar"`},
	{localfs.ErrChanged, "put it again once nothing writes to it"},
	{localfs.ErrTooLarge, "split it"},
	{localfs.ErrFolderInVault, "pass --delete to replace it"},
	{localfs.ErrSourceIsLink, "to store that, name it instead, or put a slash after a link to a folder"},
	{localfs.ErrBusy, "wait until it has finished"},
	{localfs.ErrNotRegularFile, "to stream, write to - instead"},
	{localfs.ErrFileNeedsName, "name a file to write it to"},
	{localfs.ErrInvalidName, "get it alone, or over S3"},
	{localfs.ErrTemporaryName, "get it alone, or remove it from the vault"},
	{localfs.ErrAlsoFolder, "get this file alone"},
	{localfs.ErrFolderOnDisk, "move that folder away, and run the same command again"},
	{localfs.ErrNameTaken, "get it alone, under another name"},
	{fs.ErrExist, "pass --force to write over it, or choose another name"},
	{syscall.ENOSPC, "make room, and the same command goes on from here"},
	{syscall.EDQUOT, "make room, and the same command goes on from here"},
}

// withCopyAdvice adds the way out to an error of put or get, if there is one.
func withCopyAdvice(err error) error {
	for _, known := range copyAdvice {
		if errors.Is(err, known.err) {
			return fmt.Errorf("%w: %s", err, known.advice)
		}
	}
	return err
}

func copyWarning(s *session) func(error) {
	return func(warning error) { s.notice(fmt.Sprintf("Warning: %v.", withCopyAdvice(warning))) }
}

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

func (k *skips) note(s *session) localfs.SkipFunc {
	k.Paths = []skippedJSON{}
	return func(path string, cause error) {
		cause = withCopyAdvice(cause)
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
	return fmt.Errorf("left out %s, named above; the rest is done", command.Plural(k.Count, "path"))
}

func putCommand() *cobra.Command {
	var options localfs.PutOptions
	cmd := priced(&cobra.Command{
		Use:   "put SRC DEST",
		Short: "Store a file or a folder",
		Long: `Make DEST, a path in the vault, a copy of SRC: a file, a folder, or - for standard input. A file goes
into DEST if that is a folder. Files whose size and time are as stored are passed over, and symbolic links are
stored, never followed: if SRC is a link to a folder, end it with a slash. A file that grows is stored up to
the size that it had when it was opened. It returns when all deals are active. If it is interrupted, run it
again: it goes on where it stopped. What cannot be stored is named, the rest goes in, and the exit status is 1.`,
		Example: "  cumulusd vault put ~/photos photos\n  cumulusd vault put ~/photos photos --delete\n  pg_dump shop | cumulusd vault put - backups/shop.sql --yes",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return fmt.Errorf("put takes one source and its path in the vault, as in `cumulusd vault put ~/photos photos`, and got %s", command.Plural(len(args), "argument"))
			}
			return nil
		},
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if command.IsStdin(args[0]) {
				return command.ReserveStdin(cmd)
			}
			return nil
		},
		RunE: runFiles(func(s *session, v *tree.Tree, args []string) (err error) {
			if err := s.limitHeap(putHeap); err != nil {
				return err
			}
			var left skips
			var done tree.Plan
			isStdin := command.IsStdin(args[0])
			options.Hooks, options.Skip, options.Warn = s.hooks(isStdin), left.note(s), copyWarning(s)
			if isStdin {
				done, err = localfs.PutStream(s.ctx, v, s.Cmd.InOrStdin(), args[1], options)
			} else {
				done, err = localfs.Put(s.ctx, v, args[0], args[1], options)
			}
			if err != nil {
				return withCopyAdvice(err)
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
	cmd.Flags().BoolVar(&options.Delete, "delete", false, "also remove what DEST has and SRC has not")
	cmd.Flags().BoolVar(&options.Checksum, "checksum", false, "compare the content even of files whose size and time are as stored")
	return cmd
}

func getCommand() *cobra.Command {
	var options localfs.GetOptions
	cmd := &cobra.Command{
		Use:   "get PATH OUT",
		Short: "Fetch a file or a folder",
		Long: `Make OUT a copy of the file or folder PATH, with modes and times. A file goes into OUT if that is a
folder, and to standard output if it is -. If it is interrupted, run it again: it goes on where it stopped.
Without --force it replaces no file. What cannot be fetched is named, the rest is written, and the exit status
is 1. The status is also 1 for a folder if a volume is lost whose files cannot be named.`,
		Example: "  cumulusd vault get photos/2026 out\n  cumulusd vault get / everything\n  cumulusd vault get backups/shop.sql - | psql shop",
		Args:    cobra.ExactArgs(2),
		RunE: runFiles(func(s *session, v *tree.Tree, args []string) error {
			if args[1] == command.Stdio {
				return stream(s, v, args[0])
			}
			var left skips
			options.Skip, options.Warn, options.Progress = left.note(s), copyWarning(s), s.progress("Fetching")
			got, err := localfs.Get(s.ctx, v, args[0], args[1], options)
			if err != nil {
				return withCopyAdvice(err)
			}
			err = left.result(s, struct {
				pathJSON
				Written int   `json:"written"`
				Bytes   int64 `json:"bytes"`
				skips
				lossJSON
			}{newPathJSON(got.Path), got.Entries, got.Bytes, left, newLossJSON(v)},
				fmt.Sprintf("Wrote %s (%s) to %s.", command.Plural(got.Entries, "path"), command.FormatBytes(got.Bytes), human.Escape(got.Path)))
			if err == nil && got.MayBeIncomplete {
				return errors.New("the copy may lack files, or have older ones, as the warning above says; all that can be read is written")
			}
			return err
		}),
	}
	cmd.Flags().BoolVarP(&options.Force, "force", "f", false, "write over what is at OUT; whatever else a folder holds stays")
	return cmd
}

func stream(s *session, v *tree.Tree, path string) error {
	file, err := v.Find(s.ctx, path)
	if err != nil {
		return err
	}
	if kind := kindOf(file); kind != volume.File {
		return fmt.Errorf("%q is a %s, and only a file can go to standard output: name a place for it", path, kind)
	}
	if err := v.Read(s.ctx, file, 0, file.Size(), s.Cmd.OutOrStdout()); err != nil {
		return fmt.Errorf("cannot get %q: %w", path, err)
	}
	return nil
}
