package ownercmd

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

type fetchedJSON struct {
	DealID   uint64 `json:"deal_id,string"`
	Name     string `json:"name"`
	Path     string `json:"path,omitempty"`
	Size     int64  `json:"size,string"`
	SHA256   string `json:"sha256"`
	Chunks   uint64 `json:"chunks,string"`
	Repaired uint64 `json:"repaired_chunks,string"`
}

func newFetchedJSON(id uint64, path string, f owner.Fetched) fetchedJSON {
	return fetchedJSON{id, f.Name, path, f.Size, hex.EncodeToString(f.SHA256[:]), f.Chunks, f.Damaged}
}

func getCommand() *cobra.Command {
	var options owner.GetOptions
	cmd := &cobra.Command{
		Use:   "get DEAL OUT",
		Short: "Fetch a file, repair it if need be, and verify it",
		Long: `Fetch a deal's file into OUT, which appears whole or not at all. OUT may be - for standard output,
or a folder, in which the file gets the name that it was stored under.
If it is interrupted, run the same command again to resume.`,
		Example: "  cumulusd owner get 1 photo.jpg\n  cumulusd owner get 2 - | tar x",
		Args:    cobra.ExactArgs(2),
		RunE: runDeal(func(s session, id uint64, args []string) (err error) {
			var fetched owner.Fetched
			out, err := destination(s, id, args[0])
			if err != nil {
				return err
			}
			place := human.Escape(out)
			if out == command.Stdio {
				place = "standard output"
				fetched, err = s.owner.GetStream(s.Cmd.Context(), id, s.Cmd.OutOrStdout())
				s.Cmd.SetOut(s.Cmd.ErrOrStderr()) // The file has taken the result's place.
			} else {
				fetched, err = s.owner.Get(s.Cmd.Context(), id, out, options)
			}
			if err != nil {
				return err
			}
			if s.meter.Stop(); fetched.Damaged > 0 {
				s.Notef("The server's copy has %d of %d chunks damaged; your file was repaired from parity. Mend the server's with `cumulusd owner repair %d`.",
					fetched.Damaged, fetched.Chunks, id)
			}
			return s.Print(newFetchedJSON(id, out, fetched), describeFetched(fetched, place))
		}),
	}
	cmd.Flags().BoolVarP(&options.Force, "force", "f", false, "replace OUT if it exists")
	return cmd
}

func describeFetched(fetched owner.Fetched, place string) string {
	text := fmt.Sprintf("Wrote %s to %s and verified it", command.FormatBytes(fetched.Size), place)
	if fetched.Damaged > 0 {
		text += ", with " + human.Plural(fetched.Damaged, "chunk") + " repaired"
	}
	return text + "."
}

// destination is out, unless that is a folder or is spelt as one.
func destination(s session, id uint64, out string) (string, error) {
	info, err := os.Stat(out)
	if isFolder := err == nil && info.IsDir() || strings.HasSuffix(filepath.ToSlash(out), "/"); !isFolder || out == command.Stdio {
		return out, nil
	}
	deal, err := s.owner.Status(s.Cmd.Context(), id)
	if err = cmp.Or(err, deal.Unreadable); err != nil {
		return "", err
	}
	path, err := inFolder(out, deal.Name)
	if err != nil {
		return "", err
	}
	return path, os.MkdirAll(out, 0o700)
}

// inFolder places a stored name, which may be any bytes, directly in a folder.
func inFolder(folder, name string) (string, error) {
	base := filepath.Base(name)
	if base == "." || !filepath.IsLocal(base) || human.Escape(base) != base {
		return "", fmt.Errorf("the stored name %q is no name for a file: give the whole path to write", name)
	}
	// A file named "-" is not standard output.
	return strings.TrimSuffix(folder, string(filepath.Separator)) + string(filepath.Separator) + base, nil
}

func repairCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "repair DEAL",
		Short:   "Rebuild the server's damaged chunks and send them back",
		Long:    "Fetch a deal's file, check every chunk and tag, and send back those that are damaged. It costs no gas.",
		Example: "  cumulusd owner repair 1",
		Args:    cobra.ExactArgs(1),
		RunE: runDeal(func(s session, id uint64, _ []string) error {
			fetched, err := s.owner.Repair(s.Cmd.Context(), id)
			if err != nil {
				return err
			}
			text := fmt.Sprintf("All %d chunks on the server are intact.", fetched.Chunks)
			if fetched.Damaged > 0 {
				text = fmt.Sprintf("Repaired %d of %d chunks on the server.", fetched.Damaged, fetched.Chunks)
			}
			return s.Print(newFetchedJSON(id, "", fetched), text)
		}),
	}
}
