package daemon

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pelletier/go-toml/v2"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/internal/tomlfile"
)

// Validator points to a role's whole configuration, which embeds Config. Its
// Validate calls that of Config.
type Validator interface {
	Validate() error
	common() *Config
}

func (c *Config) common() *Config { return c }

// ConfigPath is where a role keeps its configuration.
func ConfigPath(home, role string) string { return filepath.Join(home, "config", role+".toml") }

// LoadConfig reads a role's file over the defaults that config points to, and
// validates the result. It refuses keys that it does not know, since a misspelt
// limit would otherwise not apply. A missing file is an fs.ErrNotExist.
func LoadConfig(home, role string, config Validator) error {
	path := ConfigPath(home, role)
	err := readConfig(path, config)
	if errors.Is(err, fs.ErrNotExist) {
		return notInitialized(path, role)
	}
	if err != nil {
		return err
	}
	if err := config.Validate(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func notInitialized(path, role string) error {
	return fmt.Errorf("%s: %w: run `cumulusd %s init` with the same --home", path, fs.ErrNotExist, role)
}

func readConfig(path string, config Validator) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	found, err := tomlfile.Decode(text, config)
	if err == nil && len(found.Unknown) > 0 {
		err = found.Unknown[0]
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, doubt := range found.Ambiguous {
		config.common().Doubts = append(config.common().Doubts, fmt.Errorf("%s: %w", path, doubt))
	}
	return nil
}

// WarnOfDoubts logs them, for work that keeps bonds and so goes on regardless.
func (c Config) WarnOfDoubts(output io.Writer) error {
	log, err := c.Log.logger(output)
	if err != nil {
		return err
	}
	for _, doubt := range c.Doubts {
		log.Warn("a setting is taken by the letter, which may not be what you meant", "cause", doubt)
	}
	return nil
}

// InitConfig lets edit change a role's configuration. It writes a new file with
// comments, and in one that exists only the values that changed.
func InitConfig(home, role string, config Validator, edit func() error) error {
	path := ConfigPath(home, role)
	validEdit := func() error {
		if err := edit(); err != nil {
			return err
		}
		return errors.Join(config.Validate(), errors.Join(config.common().Doubts...))
	}
	if err := readConfig(path, config); err == nil {
		return tomlfile.Update(path, config, validEdit)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := validEdit(); err != nil {
		return err
	}
	text, err := toml.Marshal(config)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return durable.Replace(path, fmt.Appendf(nil, "# Settings of `cumulusd %s`. Restart it after a change.\n\n%s", role, text))
}
