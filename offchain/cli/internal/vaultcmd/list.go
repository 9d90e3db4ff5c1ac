package vaultcmd

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/vault"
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

type entryJSON struct {
	pathJSON
	Type     string `json:"type"`
	Size     int64  `json:"size"`
	Modified string `json:"modified"`
	Target   string `json:"target,omitempty"`
}

func listCommand() *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use:     "ls [PATH]",
		Short:   "List what is in the vault, or in one folder",
		Example: "  cumulusd vault ls\n  cumulusd vault ls photos --recursive\n  cumulusd vault ls photos --at yesterday",
		Args:    cobra.MaximumNArgs(1),
		RunE: runAt(func(s *session, v *vault.Vault, args []string) error {
			// Entries are printed as they come, so that a listing of any length takes no memory.
			l := listing{out: bufio.NewWriter(s.Cmd.OutOrStdout()), json: s.WantsJSON()}
			if l.json {
				fmt.Fprint(l.out, `{"entries":[`)
			}
			if err := v.List(s.ctx, strings.Join(args, ""), recursive, l.add); err != nil {
				return err
			}
			return l.end(lossJSON{s.lostVolumes})
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "also list what is in the folders")
	addAtFlag(cmd)
	return cmd
}

type listing struct {
	out   *bufio.Writer
	json  bool
	count int
}

func (l *listing) add(e vault.Entry) error {
	l.count++
	kind, path, jsonPath, size := "file", e.Path, e.Path, command.FormatBytes(e.Size)
	switch e.Mode.Type() {
	case fs.ModeDir:
		kind, jsonPath, size = "folder", strings.TrimSuffix(e.Path, "/"), ""
	case fs.ModeSymlink:
		kind, path, size = "link", e.Path+" -> "+e.Target, ""
	case fs.ModeNamedPipe:
		kind, size = "fifo", "fifo"
	case fs.ModeDevice, fs.ModeDevice | fs.ModeCharDevice:
		kind, size = "device", "device"
	}
	if l.json {
		return l.writeJSON(entryJSON{newPathJSON(jsonPath), kind, e.Size, e.Modified.UTC().Format(time.RFC3339Nano), e.Target})
	}
	var modified string
	if !e.Modified.IsZero() {
		modified = e.Modified.Local().Format("2006-01-02 15:04")
	}
	_, err := fmt.Fprintf(l.out, "%-16s  %8s  %s\n", modified, size, human.Escape(path))
	return err
}

// writeJSON writes the array's element for the entry that was counted last.
func (l *listing) writeJSON(element any) error {
	line, err := json.Marshal(element)
	if l.count > 1 {
		fmt.Fprint(l.out, ",")
	}
	_, writeErr := l.out.Write(line)
	return errors.Join(err, writeErr)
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
