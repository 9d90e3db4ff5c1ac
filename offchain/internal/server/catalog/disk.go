package catalog

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

const locationFile = "store-location"

// Location names the store that the daemon last used, or is empty.
func (c *Catalog) Location() (string, error) {
	text, err := os.ReadFile(filepath.Join(c.folder, locationFile))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return strings.TrimSpace(string(text)), err
}

// SetLocation records the store in use.
func (c *Catalog) SetLocation(location string) error {
	if last, err := c.Location(); err == nil && last == location {
		return nil
	}
	return replace(filepath.Join(c.folder, locationFile), []byte(location+"\n"))
}

// Tidy removes what a crash left of files that have no record.
func (c *Catalog) Tidy() error {
	entries, err := os.ReadDir(c.folder)
	for _, entry := range entries {
		path, suffix := filepath.Join(c.folder, entry.Name()), filepath.Ext(entry.Name())
		if suffix == keysSuffix || suffix == leavesSuffix {
			if _, statErr := os.Stat(strings.TrimSuffix(path, suffix) + recordSuffix); !errors.Is(statErr, fs.ErrNotExist) {
				continue
			}
		} else if suffix != tempSuffix {
			continue
		}
		err = errors.Join(err, os.Remove(path))
	}
	return errors.Join(err, store.SyncFolder(filepath.Dir(c.folder)))
}

// replace changes a file's content at once and durably.
func replace(path string, content []byte) error {
	if err := writeSynced(path+tempSuffix, content); err != nil {
		return err
	}
	if err := os.Rename(path+tempSuffix, path); err != nil {
		return err
	}
	return store.SyncFolder(filepath.Dir(path))
}

func writeSynced(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Sync(), file.Close())
}
