package localnet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/internal/durable"
)

const (
	settingsFile    = "settings.json"
	settingsVersion = 1
	maxValidators   = 20
	maxServers      = 32
	portRange       = 100
)

// settings are what a network was made with, and how far making it has come.
type settings struct {
	Version    int           `json:"version"`
	Validators int           `json:"validators"`
	Servers    int           `json:"servers"`
	BasePort   int           `json:"base_port"`
	BlockTime  time.Duration `json:"block_time_ns"`
	GasPrice   string        `json:"gas_price"`

	Created    bool `json:"created"`    // the homes and the genesis are complete
	Registered bool `json:"registered"` // the servers and the auditor are on chain
	// Accounts has the address of each party by its home, which the user may destroy.
	Accounts map[string]string `json:"accounts,omitempty"`
}

// validate checks the flags, and brings the gas price into its one spelling.
func (s *settings) validate(dir string) error {
	switch {
	case dir == "":
		return errors.New("name the network's folder, as in 'cumulusd localnet --dir net'")
	case s.Validators < 1 || s.Validators > maxValidators:
		return fmt.Errorf("--validators must be from 1 to %d", maxValidators)
	case s.Servers < 1 || s.Servers > maxServers:
		return fmt.Errorf("--servers must be from 1 to %d", maxServers)
	case s.extraServerPort(s.Servers) > portRange:
		return fmt.Errorf("%d validators and %d servers need more than the network's %d ports; ask for fewer", s.Validators, s.Servers, portRange)
	case s.BasePort < 1 || s.BasePort > 1<<16-portRange:
		return fmt.Errorf("--base-port must be from 1 to %d", 1<<16-portRange)
	case s.BlockTime < 10*time.Millisecond || s.BlockTime > time.Minute:
		return errors.New("--block-time must be from 10ms to 1m")
	}
	amount := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(s.GasPrice)), app.Denom)
	price, err := math.LegacyNewDecFromStr(strings.TrimSpace(amount))
	if err != nil || price.IsNegative() || price.GT(math.LegacyNewDec(1000)) {
		return fmt.Errorf("--gas-price %q is not a price from 0 to 1000%s", s.GasPrice, app.Denom)
	}
	s.GasPrice = strings.TrimSuffix(strings.TrimRight(price.String(), "0"), ".") + app.Denom
	s.Version = settingsVersion
	return nil
}

// loadSettings returns the settings saved in dir, or false if there are none.
func loadSettings(dir string) (s settings, found bool, err error) {
	path := filepath.Join(dir, settingsFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return s, false, nil
	}
	if err != nil {
		return s, false, err
	}
	s.Servers = 1 // of a file that does not say
	if err := json.Unmarshal(text, &s); err != nil {
		return s, false, fmt.Errorf("read %s: %w", path, err)
	}
	if s.Version != settingsVersion {
		return s, false, fmt.Errorf("%s is not the settings file of a localnet of this version; choose another --dir", path)
	}
	return s, true, s.validate(dir)
}

// agree refuses a flag that asks for something other than what the network was made with.
func (s settings) agree(asked settings, given func(flag string) bool) error {
	for _, c := range []struct {
		flag       string
		have, want any
	}{
		{"validators", s.Validators, asked.Validators},
		{"servers", s.Servers, asked.Servers},
		{"base-port", s.BasePort, asked.BasePort},
		{"block-time", s.BlockTime, asked.BlockTime},
		{"gas-price", s.GasPrice, asked.GasPrice},
	} {
		if given(c.flag) && c.have != c.want {
			return fmt.Errorf("this network was made with --%s %v; leave the flag out, or choose another --dir", c.flag, c.have)
		}
	}
	return nil
}

// writeJSON replaces the file at path in one step, so that a reader never sees a part of it.
func writeJSON(path string, value any) error {
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return durable.Replace(path, append(text, '\n'))
}
