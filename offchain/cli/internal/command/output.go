package command

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/internal/textfile"
)

// WantsJSON reports whether results are printed as JSON.
func (s Session) WantsJSON() bool { return s.Client.OutputFormat == flags.OutputFormatJSON }

// Print writes a result to standard output: the value as one line of JSON, or
// the text. Escape whatever in the text came from a user.
func (s Session) Print(value any, text string) error {
	var out bytes.Buffer
	if s.WantsJSON() {
		encoder := json.NewEncoder(&out)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(value); err != nil {
			return err
		}
	} else if text != "" {
		out.WriteString(strings.TrimSuffix(text, "\n") + "\n")
	}
	_, err := out.WriteTo(s.Cmd.OutOrStdout())
	return err
}

// PrintFile writes a receipt, query or proof to standard output. It is JSON
// whatever the output format, since it is meant for another command.
func (s Session) PrintFile(message proto.Message) error {
	text, err := textfile.MarshalProto(message)
	if err == nil {
		_, err = fmt.Fprintf(s.Cmd.OutOrStdout(), "%s\n", text)
	}
	return err
}

// Notef writes a line of progress or advice to standard error.
func (s Session) Notef(format string, args ...any) {
	s.Cmd.PrintErrln(fmt.Sprintf(format, args...))
}

// Table aligns cells, which hold no tabs or line ends.
func Table(rows [][]string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush() // A strings.Builder never fails.
	return strings.TrimSuffix(text.String(), "\n")
}

// Escaped makes an error safe to show, whatever names and paths it quotes.
func Escaped(err error) error { return escapedError{err} }

type escapedError struct{ error }

func (e escapedError) Unwrap() error { return e.error }

func (e escapedError) Error() string {
	lines := strings.Split(e.error.Error(), "\n")
	for i, line := range lines {
		lines[i] = human.Escape(line)
	}
	return strings.Join(lines, "\n")
}
