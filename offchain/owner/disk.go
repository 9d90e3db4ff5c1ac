package owner

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cumulusnet/cumulus/offchain/internal/scratch"
)

// transfersDir holds the journal, and the temporary files of running commands.
func (c *Client) transfersDir() (string, error) {
	dir := filepath.Join(c.config.Home, "transfers")
	return dir, os.MkdirAll(dir, 0o700)
}

// scratch returns a file without a name, which is gone however the process ends.
func (c *Client) scratch() (*os.File, error) {
	dir, err := c.transfersDir()
	if err != nil {
		return nil, err
	}
	return scratch.File(dir)
}

func removeIfExists(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func isPrivate(info fs.FileInfo) bool { return info.Mode().Perm()&0o077 == 0 }

// closeInto closes c, and adds any failure to *err.
func closeInto(err *error, c io.Closer) {
	if failure := c.Close(); failure != nil {
		*err = errors.Join(*err, failure)
	}
}
