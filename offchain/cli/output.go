package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/cosmos/cosmos-sdk/client/flags"
)

// wantsJSON reports whether results are printed as JSON.
func (s session) wantsJSON() bool { return s.client.OutputFormat == flags.OutputFormatJSON }

// print writes a result to standard output: the value as one line of JSON, or
// the text. Escape whatever in the text came from a user.
func (s session) print(value any, text string) error {
	var out bytes.Buffer
	if s.wantsJSON() {
		encoder := json.NewEncoder(&out)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(value); err != nil {
			return err
		}
	} else if text != "" {
		out.WriteString(strings.TrimSuffix(text, "\n") + "\n")
	}
	_, err := out.WriteTo(s.cmd.OutOrStdout())
	return err
}

// notef writes a line of progress or advice to standard error.
func (s session) notef(format string, args ...any) {
	s.cmd.PrintErrln(fmt.Sprintf(format, args...))
}

// table aligns cells, which hold no tabs or line ends.
func table(rows [][]string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush() // A strings.Builder never fails.
	return strings.TrimSuffix(text.String(), "\n")
}
