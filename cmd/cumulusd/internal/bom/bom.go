// Package bom deals with the byte-order marks that Windows editors and PowerShell's redirection put
// before a file, and that the SDK's parsers do not expect.
package bom

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/textfile"
)

// Starts tells whether path is a regular file that begins with a UTF-8 or UTF-16 byte-order mark.
// Whoever reads the file next reports any trouble with it.
func Starts(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	head, err := io.ReadAll(io.LimitReader(file, 3))
	if errors.Join(err, file.Close()) != nil {
		return false
	}
	text := string(head)
	return text == "\xef\xbb\xbf" || strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff")
}

// Accept makes every command under cmd read a marked file among its arguments through a plain UTF-8 copy.
func Accept(cmd *cobra.Command) {
	for _, child := range cmd.Commands() {
		Accept(child)
	}
	run := cmd.RunE
	if run == nil {
		return
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		for i, arg := range args {
			if !Starts(arg) {
				continue
			}
			var dir string
			if dir, err = os.MkdirTemp("", "cumulusd"); err != nil {
				return err
			}
			defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
			args[i] = filepath.Join(dir, filepath.Base(arg))
			if err := copyAsUTF8(args[i], arg); err != nil {
				return err
			}
		}
		return run(cmd, args)
	}
}

func copyAsUTF8(to, from string) error {
	text, err := textfile.Read(from)
	if err != nil {
		return err
	}
	return os.WriteFile(to, text, 0o600)
}
