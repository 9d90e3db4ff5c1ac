package owner

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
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
	file, err := os.CreateTemp(dir, "scratch-*")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// replaceFile durably writes a file of mode 0600, whole or not at all. The
// caller holds a lock on it.
func replaceFile(path string, content []byte) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return rename(file.Name(), path)
}

// rename is os.Rename that survives a power cut.
func rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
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
