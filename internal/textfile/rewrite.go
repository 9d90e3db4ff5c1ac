package textfile

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/cumulusnet/cumulus/internal/durable"
)

// Rewrite replaces a file's text, as Read returns it, all at once. The file
// keeps its encoding, line ends and mode, and a link to it stays a link.
func Rewrite(path string, text []byte) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, statErr := os.Stat(path)
	old, readErr := os.ReadFile(path)
	if err := errors.Join(statErr, readErr); err != nil {
		return err
	}
	if bytes.IndexByte(old, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
	}
	if text, err = encodingOf(old).NewEncoder().Bytes(text); err != nil {
		return err
	}
	if err := durable.Replace(path, text); err != nil {
		return err
	}
	return os.Chmod(path, info.Mode().Perm())
}

func encodingOf(raw []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(raw, []byte{0xff, 0xfe}):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(raw, []byte{0xfe, 0xff}):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case bytes.HasPrefix(raw, []byte("\ufeff")):
		return unicode.UTF8BOM
	}
	return unicode.UTF8
}
