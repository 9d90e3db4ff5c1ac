package catalog

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cumulusnet/cumulus/internal/durable"
)

const locationFile = "store-location"

type locationRecord struct {
	Version  int    `json:"version"`
	Location string `json:"location"`
}

// Location names the store that the daemon last used, or is empty.
func (c *Catalog) Location() (string, error) {
	path := filepath.Join(c.folder, locationFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	var record locationRecord
	if json.Unmarshal(text, &record) != nil || record.Version != version {
		return "", fmt.Errorf("%s is damaged or not of version %d: check store.location, and delete the file", path, version)
	}
	return record.Location, nil
}

// SetLocation records the store in use.
func (c *Catalog) SetLocation(location string) error {
	if last, err := c.Location(); err == nil && last == location {
		return nil
	}
	encoded, err := json.Marshal(locationRecord{version, location})
	if err != nil {
		return err
	}
	return durable.Replace(filepath.Join(c.folder, locationFile), encoded)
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
