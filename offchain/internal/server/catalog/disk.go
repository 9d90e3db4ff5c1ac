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

const (
	bindingFile = "store-location"
	// bindingVersion 2 adds Binding.ID.
	bindingVersion = 2
	probeFile      = "probe"
)

// Binding names the store that the catalog describes. It is zero until one has been used.
type Binding struct {
	Version  int    `json:"version"`
	Location string `json:"location"`
	// ID is the store's identity. Version 1 has none.
	ID string `json:"id,omitempty"`
}

// Binding reads which store the server last used.
func (c *Catalog) Binding() (binding Binding, err error) {
	path := filepath.Join(c.folder, bindingFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return binding, nil
	} else if err != nil {
		return binding, err
	}
	if json.Unmarshal(text, &binding) != nil || binding.Version < 1 || binding.Version > bindingVersion {
		return Binding{}, fmt.Errorf("%s is damaged or of a version after %d: check store.location, and delete the file", path, bindingVersion)
	}
	return binding, nil
}

// Bind records the store in use.
func (c *Catalog) Bind(location, id string) error {
	binding := Binding{bindingVersion, location, id}
	if last, err := c.Binding(); err == nil && last == binding {
		return nil
	}
	encoded, err := json.Marshal(binding)
	if err != nil {
		return err
	}
	return durable.Replace(filepath.Join(c.folder, bindingFile), encoded)
}

// Probe reports whether the catalog's disk takes a write. A read would prove
// nothing, since the system may answer it from memory.
func (c *Catalog) Probe() error {
	return durable.Replace(filepath.Join(c.folder, probeFile), []byte("\n"))
}

// Tidy removes what a crash left of files that have no record. Nothing else may
// change the catalog meanwhile.
func (c *Catalog) Tidy() error {
	entries, err := os.ReadDir(c.folder)
	names := make(map[string]bool, len(entries))
	for _, entry := range entries {
		names[entry.Name()] = true
	}
	for name := range names {
		suffix := filepath.Ext(name)
		orphan := (suffix == keysSuffix || suffix == leavesSuffix) && !names[strings.TrimSuffix(name, suffix)+recordSuffix]
		if orphan || suffix == durable.TempSuffix {
			err = errors.Join(err, os.Remove(filepath.Join(c.folder, name)))
		}
	}
	return errors.Join(err, durable.SyncFolder(filepath.Dir(c.folder)))
}
