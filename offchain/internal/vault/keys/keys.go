// Package keys derives a vault's keys from an owner secret, and stores the upkeep secret in a steward's home.
package keys

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

const (
	upkeepLabel    = "cumulus/v1/vault/upkeep"
	stewardVersion = 1
)

// ErrStewardFile means that the file with a steward's secret is damaged, or of an unknown version.
var ErrStewardFile = errors.New("the steward's secret cannot be read")

// Keys are what a home has of one vault.
type Keys struct {
	Upkeep layout.Secret
	// Owner is the secret from which the content key is derived. It is nil in a steward's home.
	Owner *layout.Secret
}

// Of returns all keys of an owner's vault.
func Of(owner layout.Secret) Keys {
	return Keys{Upkeep: owner.Derive(upkeepLabel), Owner: &owner}
}

// stewardFile holds the upkeep secret as a phrase without its first word. So it cannot be mistaken for an owner's phrase.
type stewardFile struct {
	Version int    `json:"version"`
	Upkeep  string `json:"upkeep_secret"`
}

func stewardPath(home string) string { return filepath.Join(home, "config", "steward.json") }

// WriteSteward saves the upkeep secret in a home. It fails if the home has that of another vault.
func (k Keys) WriteSteward(home string) error {
	if held, found, err := ReadSteward(home); err != nil || found && held.Upkeep == k.Upkeep {
		return err
	} else if found {
		return fmt.Errorf("%q is the home of another vault's steward: choose another folder", home)
	}
	text, err := json.MarshalIndent(stewardFile{stewardVersion, strings.TrimPrefix(k.Upkeep.Phrase(), layout.PhraseMark+" ")}, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(stewardPath(home)), 0o700); err != nil {
		return err
	}
	return durable.Create(stewardPath(home), append(text, '\n'))
}

// ReadSteward returns the keys of a steward's home, and whether it is one.
func ReadSteward(home string) (k Keys, found bool, err error) {
	text, err := textfile.ReadSecret(stewardPath(home))
	if errors.Is(err, fs.ErrNotExist) {
		return k, false, nil
	} else if err != nil {
		return k, false, err
	}
	var file stewardFile
	if err = json.Unmarshal(text, &file); err == nil && file.Version != stewardVersion {
		err = fmt.Errorf("it has version %d, and this program reads version %d", file.Version, stewardVersion)
	}
	if err == nil {
		k.Upkeep, err = layout.ParsePhrase(layout.PhraseMark + " " + file.Upkeep)
	}
	if err != nil {
		return k, false, fmt.Errorf("%w: %s: %w", ErrStewardFile, stewardPath(home), err)
	}
	return k, true, nil
}
