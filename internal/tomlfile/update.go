package tomlfile

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/cumulusnet/cumulus/internal/textfile"
)

// Update lets edit change the settings that were read from a file, and writes
// into the file only the values that then differ.
func Update(path string, settings any, edit func() error) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	before, err := toml.Marshal(settings)
	if err != nil {
		return err
	}
	if err := edit(); err != nil {
		return err
	}
	after, err := toml.Marshal(settings)
	if err != nil || bytes.Equal(before, after) {
		return err
	}
	old := scan(before)
	for _, s := range scan(after).settings {
		value := string(after[s.start:s.end])
		if was, ok := old.find(s.key); ok && string(before[was.start:was.end]) == value {
			continue
		}
		if text, err = set(text, s, value); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return textfile.Rewrite(path, text)
}

func set(text []byte, s setting, value string) ([]byte, error) {
	o := scan(text)
	if old, ok := o.find(s.key); ok {
		return splice(text, old.start, old.end, value), nil
	}
	if !bytes.HasSuffix(text, []byte("\n")) {
		text = splice(text, len(text), len(text), "\n")
	}
	table, line := strings.Join(s.key[:len(s.key)-1], "."), s.key[len(s.key)-1]+" = "+value+"\n"
	at := len(text)
	switch header, hasHeader := o.headers[strings.ToLower(table)]; {
	case hasHeader:
		at = header + bytes.IndexByte(text[header:], '\n') + 1
	case table != "":
		line = "\n[" + table + "]\n" + line
	case len(o.headers) > 0:
		at = 0
	}
	// A table that is written inline or with dotted keys can have no header.
	text = splice(text, at, at, line)
	if toml.Unmarshal(text, new(map[string]any)) != nil {
		return nil, fmt.Errorf("%s has no line [%[1]s] to add a setting under: write %s = %s into it yourself", table, s.key[len(s.key)-1], value)
	}
	return text, nil
}
