package catalog

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cumulusnet/cumulus/internal/durable"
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
	return durable.Replace(filepath.Join(c.folder, locationFile), []byte(location+"\n"))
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
		} else if suffix != durable.TempSuffix {
			continue
		}
		err = errors.Join(err, os.Remove(path))
	}
	return errors.Join(err, durable.SyncFolder(filepath.Dir(c.folder)))
}
