package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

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

// escape makes text from anyone safe to show on one line of a terminal. Letters
// of any script stay; control characters, invisible formatting and bytes that
// are not UTF-8 are spelled out as in Go.
func escape(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&out, `\x%02x`, text[0])
		case unicode.IsGraphic(r) || r == '\u200c' || r == '\u200d': // Persian, Indic scripts and emoji need the joiners.
			out.WriteRune(r)
		default:
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
		text = text[size:]
	}
	return out.String()
}
