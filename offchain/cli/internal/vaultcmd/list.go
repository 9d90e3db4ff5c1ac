package vaultcmd

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// pathJSON has a path's exact bytes too, if JSON's text cannot.
type pathJSON struct {
	Path  string `json:"path"`
	Bytes []byte `json:"path_base64,omitempty"`
}

func newPathJSON(path string) pathJSON {
	if utf8.ValidString(path) {
		return pathJSON{Path: path}
	}
	return pathJSON{Path: path, Bytes: []byte(path)}
}

// lossJSON tells a script what the warnings tell a user.
type lossJSON struct {
	LostVolumes []string `json:"lost_volumes,omitempty"`
}

func newLossJSON(v *tree.Tree) (loss lossJSON) {
	for _, id := range v.Unread() {
		loss.LostVolumes = append(loss.LostVolumes, id.String())
	}
	return loss
}

type entryJSON struct {
	pathJSON
	Type     string `json:"type"`
	Size     int64  `json:"size"`
	Modified string `json:"modified"`
	Target   string `json:"target,omitempty"`
}

func kindOf(r volume.Record) volume.Kind {
	if tree.IsFolder(r) {
		return volume.Folder
	}
	return r.Kind
}

func listCommand() *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use:     "ls [PATH]",
		Short:   "List what is in the vault, or in one folder",
		Example: "  cumulusd vault ls\n  cumulusd vault ls photos --recursive",
		Args:    cobra.MaximumNArgs(1),
		RunE: runFiles(func(s *session, v *tree.Tree, args []string) error {
			top, err := v.Find(s.ctx, strings.Join(args, ""))
			if err != nil {
				return err
			}
			// Entries are printed as they come, so that a listing of any length takes no memory.
			l := listing{out: bufio.NewWriter(s.Cmd.OutOrStdout()), json: s.WantsJSON()}
			if l.json {
				fmt.Fprint(l.out, `{"entries":[`)
			}
			if tree.IsFolder(top) && !recursive {
				err = v.List(s.ctx, top.Path, l.add)
			} else {
				err = v.Walk(s.ctx, top, func(r volume.Record) error {
					if r.Path == top.Path && tree.IsFolder(r) {
						return nil
					}
					return l.add(r)
				})
			}
			if err != nil {
				return err
			}
			return l.end(newLossJSON(v))
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "also list what is in the folders")
	return cmd
}

type listing struct {
	out   *bufio.Writer
	json  bool
	count int
}

func (l *listing) add(r volume.Record) error {
	l.count++
	kind, path := kindOf(r), r.Path
	if l.json {
		if kind == volume.Folder {
			path = strings.TrimSuffix(path, "/")
		}
		line, err := json.Marshal(entryJSON{newPathJSON(path), kind.String(), r.Size(), r.Modified.UTC().Format(time.RFC3339Nano), r.Target})
		if l.count > 1 {
			fmt.Fprint(l.out, ",")
		}
		_, writeErr := l.out.Write(line)
		return errors.Join(err, writeErr)
	}
	var size, modified string
	switch kind {
	case volume.File:
		size = command.FormatBytes(r.Size())
	case volume.Link:
		path += " -> " + r.Target
	}
	if !r.Modified.IsZero() {
		modified = r.Modified.Local().Format("2006-01-02 15:04")
	}
	_, err := fmt.Fprintf(l.out, "%-16s  %8s  %s\n", modified, size, human.Escape(path))
	return err
}

func (l *listing) end(loss lossJSON) error {
	switch {
	case l.json && loss.LostVolumes != nil:
		fmt.Fprintf(l.out, `],"lost_volumes":["%s"]}`+"\n", strings.Join(loss.LostVolumes, `","`))
	case l.json:
		fmt.Fprintln(l.out, "]}")
	}
	return l.out.Flush()
}
