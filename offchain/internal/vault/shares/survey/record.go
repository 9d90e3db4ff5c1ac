package survey

import (
	"encoding/hex"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/por"
)

const (
	recordName    = "outages.json"
	recordVersion = 1
)

// Record is how servers have been failing. It is saved in the home so that the patience counts across runs. If the
// file is damaged, missing or old, the worst that happens is that a share whose server is failing is moved
// sooner or later than it would have been.
type Record struct {
	// outages has the copies that their servers fail to hand over, by file id in hex.
	outages   map[string]outage
	incidents []incident
}

type outage struct {
	// Since is the chain's time at which the copy was first seen to fail.
	Since time.Time `json:"since"`
	// Repaired is whether a repair has been tried.
	Repaired bool `json:"repaired,omitempty"`
}

type recordFile struct {
	Version   int               `json:"version"`
	Files     map[string]outage `json:"files"`
	Incidents []incident        `json:"incidents,omitempty"`
}

func outageKey(file por.FileID) string { return hex.EncodeToString(file[:]) }

// FailingSince returns when a copy was first seen to fail, and whether it is failing.
func (r Record) FailingSince(file por.FileID) (time.Time, bool) {
	entry, found := r.outages[outageKey(file)]
	return entry.Since, found
}

// Equal reports whether two records say the same.
func (r Record) Equal(other Record) bool {
	return maps.Equal(r.outages, other.outages) && slices.Equal(r.incidents, other.incidents)
}

// LoadRecord returns an empty record if the file cannot be read, because no renewal may depend on it.
func LoadRecord(dir string) Record {
	var file recordFile
	text, err := os.ReadFile(filepath.Join(dir, recordName))
	if err != nil || json.Unmarshal(text, &file) != nil || file.Version != recordVersion {
		return Record{}
	}
	return Record{outages: file.Files, incidents: file.Incidents}
}

// Save replaces the record in a folder.
func (r Record) Save(dir string) error {
	text, err := json.MarshalIndent(recordFile{Version: recordVersion, Files: r.outages, Incidents: r.incidents}, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return durable.Replace(filepath.Join(dir, recordName), append(text, '\n'))
}
