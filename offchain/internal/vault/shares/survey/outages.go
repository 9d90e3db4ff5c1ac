package upkeep

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/por"
)

const (
	outagesName    = "outages.json"
	outagesVersion = 1
)

// outages has the copies that their servers fail to hand over, by file id in hex. It is saved in the
// home so that the patience counts across runs. If the file is damaged, missing or old, the worst
// that happens is that a share whose server is failing is moved sooner or later than it would have been.
type outages map[string]outage

type outage struct {
	// Since is the chain's time at which the copy was first seen to fail.
	Since time.Time `json:"since"`
	// Repaired is whether a repair has been tried.
	Repaired bool `json:"repaired,omitempty"`
}

type outagesFile struct {
	Version int     `json:"version"`
	Files   outages `json:"files"`
}

func outageKey(file por.FileID) string { return hex.EncodeToString(file[:]) }

func (o outages) find(file por.FileID) (outage, bool) {
	entry, found := o[outageKey(file)]
	return entry, found
}

// loadOutages returns none if the file cannot be read, because no renewal may depend on it.
func loadOutages(dir string) outages {
	var file outagesFile
	text, err := os.ReadFile(filepath.Join(dir, outagesName))
	if err != nil || json.Unmarshal(text, &file) != nil || file.Version != outagesVersion {
		return nil
	}
	return file.Files
}

func (o outages) save(dir string) error {
	text, err := json.MarshalIndent(outagesFile{Version: outagesVersion, Files: o}, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return durable.Replace(filepath.Join(dir, outagesName), append(text, '\n'))
}
