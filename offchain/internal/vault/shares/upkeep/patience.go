package upkeep

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

const (
	outagesFile    = "outages.json"
	outagesVersion = 1
)

// outages is since when uploads have not been handed over, so that patience counts
// across runs. Without the file, the count starts again.
type outages struct {
	Version int `json:"version"`
	// Files is by file id, in hex.
	Files map[string]outage `json:"files"`
}

type outage struct {
	Since time.Time `json:"since"`
	// Repaired is whether a repair has been tried.
	Repaired bool `json:"repaired,omitempty"`
}

// loadOutages takes a file that it cannot read for none: no renewal must wait on that.
func loadOutages(dir string) (o outages) {
	text, err := os.ReadFile(filepath.Join(dir, outagesFile))
	if err != nil || json.Unmarshal(text, &o) != nil || o.Version != outagesVersion {
		return outages{}
	}
	return o
}

func (o outages) has(file por.FileID) bool {
	_, found := o.Files[hex.EncodeToString(file[:])]
	return found
}

func (o outages) save(dir string) error {
	text, err := json.MarshalIndent(o, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return durable.Replace(filepath.Join(dir, outagesFile), append(text, '\n'))
}

// weigh notes what a survey saw, and marks in it what is to be repaired or given up.
// repaired has the uploads whose repair this pass has tried. An error means only that the notes were not saved.
func (k *Keeper) weigh(s *survey, repaired map[por.FileID]bool) error {
	before := s.past.outages
	now, after := k.client.ChainTime(), outages{Version: outagesVersion, Files: map[string]outage{}}
	for file, seen := range s.sights {
		if seen.err == nil {
			continue
		}
		key := hex.EncodeToString(file[:])
		o, known := before.Files[key]
		if !known || o.Since.After(now) {
			o.Since = now
		}
		o.Repaired = o.Repaired || repaired[file]
		after.Files[key] = o
		seen.mendable = errors.Is(seen.err, placement.ErrDamaged) && !o.Repaired
		seen.abandoned = !seen.mendable && now.Sub(o.Since) >= k.config.Patience
		s.sights[file] = seen
	}
	if maps.Equal(before.Files, after.Files) {
		return nil
	}
	if err := after.save(k.client.Dir()); err != nil {
		return fmt.Errorf("patience cannot be counted: %w", err)
	}
	return nil
}
