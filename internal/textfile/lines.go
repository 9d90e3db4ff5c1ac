package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

// ReadLines returns a file's lines without their ends. It is for files that may name other files,
// and so accepts more than Read: UTF-16 needs no byte-order mark, a line need not be UTF-8, and
// a carriage return stays in its line unless it is a part of the file's line ends.
func ReadLines(path string) ([]string, error) {
	raw, err := readRaw(path)
	if err != nil {
		return nil, err
	}
	if raw, err = fromUTF16(raw); err != nil {
		return nil, fmt.Errorf("%q: %w", path, err)
	}
	text := string(raw)
	switch {
	case !strings.Contains(text, "\n"):
		text = strings.ReplaceAll(text, "\r", "\n")
	case strings.Count(text, "\r\r\n") == strings.Count(text, "\n"): // It was converted to CRLF twice.
		text = strings.ReplaceAll(text, "\r\r\n", "\n")
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		// Files that were joined have a byte-order mark where each one started.
		lines[i] = strings.TrimSuffix(strings.TrimPrefix(line, "\ufeff"), "\r")
	}
	return lines, nil
}

// fromUTF16 converts text that has a byte-order mark of UTF-16, or zero bytes. Other text has neither.
func fromUTF16(raw []byte) ([]byte, error) {
	var zeros [2]int // at even and at odd offsets
	for i, b := range raw {
		if b == 0 {
			zeros[i%2]++
		}
	}
	var from encoding.Encoding
	switch {
	case bytes.HasPrefix(raw, []byte{0xff, 0xfe}), bytes.HasPrefix(raw, []byte{0xfe, 0xff}):
		from = encodingOf(raw)
	case zeros[0]+zeros[1] == 0:
		return raw, nil
	// Without a mark, most characters must be Latin ones, of which one byte is zero.
	case 4*zeros[1] > len(raw) && 8*zeros[0] < zeros[1]:
		from = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case 4*zeros[0] > len(raw) && 8*zeros[1] < zeros[0]:
		from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if from != nil && len(raw)%2 == 0 {
		if text, err := from.NewDecoder().Bytes(raw); err == nil && bytes.IndexByte(text, 0) < 0 {
			return text, nil
		}
	}
	return nil, errors.New("it is neither UTF-8 nor UTF-16 text; save the file as UTF-8")
}
