package vaultcmd

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

const (
	atFlag = "at"

	whenHelp = `WHEN is a change's id, a snapshot's name, a time such as "2026-03-01 14:00" or yesterday, or an age such as 2d.
A time without a zone is local, and a day alone means its end. A time selects the last complete change up to then.`
)

func addAtFlag(cmd *cobra.Command) {
	cmd.Flags().String(atFlag, "", "read the vault as it was at `WHEN`: a change's id, a snapshot's name, a time, or an age such as 2d")
}

// when returns the text of --at. A script that passes an empty variable must not get the current files.
func (s *session) when() (string, error) {
	flag := s.Cmd.Flag(atFlag)
	if flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
		return "", fmt.Errorf("--%s is empty: give it a change's id, a snapshot's name, a time or an age", atFlag)
	}
	return flag.Value.String(), nil
}

// runAt is run for an action that reads. With --at, it gets the vault as it was.
func runAt(action func(s *session, v *vault.Vault, args []string) error) runE {
	return run(func(s *session, v *vault.Vault, args []string) error {
		when, err := s.when()
		if err != nil {
			return err
		}
		if when != "" {
			var moment vault.Moment
			if v, moment, err = v.At(s.ctx, when); err != nil {
				return err
			}
			s.notef("As of %s.", describeMoment(moment))
		}
		return action(s, v, args)
	})
}

func describeMoment(m vault.Moment) string {
	return fmt.Sprintf("change %s from %s", m.ID, history.FormatTime(m.Time.Local()))
}

type momentJSON struct {
	ID   string    `json:"id"`
	Time time.Time `json:"time"`
}

func newMomentJSON(m vault.Moment) momentJSON { return momentJSON{m.ID, m.Time.UTC()} }

type changeJSON struct {
	momentJSON
	Partial   bool     `json:"partial"`
	Upgrade   bool     `json:"upgrade,omitempty"`
	Snapshots []string `json:"snapshots"`
	Added     int      `json:"added"`
	Changed   int      `json:"changed"`
	Removed   int      `json:"removed"`
}

func logCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "log [PATH]",
		Short: "List the changes that can be read, newest first",
		Long: `A change is the write of one command, or one sealing of what came over S3. The counts say in how many paths it
differs from the kept change before it. With PATH, only the changes to that file or folder are listed and counted.
A partial change comes from an interrupted write. Its id selects it, and a time does not.`,
		Example: "  cumulusd vault log\n  cumulusd vault log home/notes.txt",
		Args:    cobra.MaximumNArgs(1),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			path := strings.Join(args, "")
			entries, err := v.Log(s.ctx, path)
			if err != nil {
				return err
			}
			changes, rows := []changeJSON{}, [][]string{{"CHANGE", "TIME", "ADDED", "CHANGED", "REMOVED", "NOTES"}}
			for _, e := range entries {
				changes = append(changes, changeJSON{newMomentJSON(e.Moment), e.Partial, e.Upgrade, append([]string{}, e.Snapshots...), e.Added, e.Changed, e.Removed})
				rows = append(rows, []string{e.ID, history.FormatTime(e.Time.Local()), fmt.Sprint(e.Added), fmt.Sprint(e.Changed), fmt.Sprint(e.Removed), describeNotes(e)})
			}
			text := trimLines(command.Table(rows))
			if cleaned, _ := tree.Clean(path); len(entries) == 0 && cleaned != "" {
				text = "No kept change has " + human.Escape(path) + "."
			} else if len(entries) == 0 {
				text = "The vault has no changes yet."
			}
			return s.print(struct {
				Changes []changeJSON `json:"changes"`
				lossJSON
			}{changes, lossJSON{s.lostVolumes}}, text)
		}),
	}
}

func describeNotes(e vault.LogEntry) string {
	var notes []string
	if e.Partial {
		notes = append(notes, "partial")
	}
	if e.Upgrade {
		notes = append(notes, "before the upgrade")
	}
	for _, name := range e.Snapshots {
		notes = append(notes, "snapshot "+human.Escape(name))
	}
	return strings.Join(notes, ", ")
}

var spacesAtLineEnd = regexp.MustCompile(`(?m) +$`)

// trimLines removes the padding that a table has where its last column is empty.
func trimLines(table string) string { return spacesAtLineEnd.ReplaceAllString(table, "") }

func diffCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "diff FROM [TO]",
		Short: "List the paths that differ between two changes",
		Long: `FROM and TO are each a WHEN. Without TO, FROM is compared with the current files. A file has changed if its content,
mode, time, owner or attributes have. A folder's time does not count. The exit status is 0 whether or not paths differ.

` + whenHelp,
		Example: "  cumulusd vault diff yesterday\n  cumulusd vault diff before-move 2d --path photos",
		Args:    cobra.RangeArgs(1, 2),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			before, from, err := v.At(s.ctx, args[0])
			if err != nil {
				return err
			}
			after, toText, to := v, "now", vault.Moment{}
			if len(args) == 2 {
				if after, to, err = v.At(s.ctx, args[1]); err != nil {
					return err
				}
				toText = describeMoment(to)
			}
			s.notef("From %s to %s.", describeMoment(from), toText)
			// Paths are printed as they come, so that any number of them takes no memory.
			l := listing{out: bufio.NewWriter(s.Cmd.OutOrStdout()), json: s.WantsJSON()}
			if l.json {
				fmt.Fprintf(l.out, `{"from":%q,"to":%q,"paths":[`, from.ID, to.ID)
			}
			if err := before.Diff(s.ctx, after, path, l.addDifference); err != nil {
				return err
			}
			return l.end(lossJSON{s.lostVolumes})
		}),
	}
	cmd.Flags().StringVar(&path, "path", "", "compare only this file or folder")
	return cmd
}

func (l *listing) addDifference(d vault.Difference) error {
	kind, entry := history.Changed, cmp.Or(d.After, d.Before)
	if d.Before == nil {
		kind = history.Added
	} else if d.After == nil {
		kind = history.Removed
	}
	if l.count++; !l.json {
		_, err := fmt.Fprintf(l.out, "%-7s  %s\n", kind, human.Escape(entry.Path))
		return err
	}
	return l.writeJSON(struct {
		pathJSON
		Change string `json:"change"`
		Folder bool   `json:"folder,omitempty"`
	}{newPathJSON(strings.TrimSuffix(entry.Path, "/")), kind.String(), entry.Mode.IsDir()})
}

// wasNotThere matches the error for a path that a change does not have.
func wasNotThere(err error) bool {
	missing, ok := errors.AsType[tree.NotFoundError](err)
	return ok && missing.InHistory()
}

var plainWord = regexp.MustCompile(`^[\w./@%+=:,-]+$`)

// shellWord quotes a text so that a shell passes it on as it is.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
