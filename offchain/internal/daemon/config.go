package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const configVersion = 1

// Config is the part of its configuration that every daemon has. A role embeds
// it in a struct of its own, whose comment tags become the file's comments.
type Config struct {
	Version int           `toml:"version" comment:"The format of this file."`
	Chain   ChainConfig   `toml:"chain"`
	Log     LogConfig     `toml:"log"`
	Metrics MetricsConfig `toml:"metrics"`
}

// ChainConfig says how a daemon reaches the chain.
type ChainConfig struct {
	Nodes       []string `toml:"nodes" comment:"CometBFT RPC endpoints that you trust, in order of preference. The daemon moves on when one is\ndown, slow or behind. Empty: the node in client.toml."`
	GasPrice    string   `toml:"gas_price" comment:"What to pay for gas, such as \"0.025ucml\". Empty: the node's minimum."`
	MaxGasPrice string   `toml:"max_gas_price" comment:"The most to pay for gas. The price doubles, up to this, each time that a transaction expires.\nEmpty: ten times gas_price, or without that ten times the node's minimum and at least 0.01."`
}

// LogConfig shapes the log on standard error.
type LogConfig struct {
	Level  string `toml:"level" comment:"debug, info, warn or error."`
	Format string `toml:"format" comment:"text (key=value) or json."`
}

// MetricsConfig places the monitoring endpoints.
type MetricsConfig struct {
	Listen string `toml:"listen" comment:"Where to serve /metrics and /healthz, such as \"127.0.0.1:9465\". They need no password, so keep\nthe address private. Empty: not served."`
}

// PriceConfig is a provider's price for one period.
type PriceConfig struct {
	PerPeriod   uint64 `toml:"per_period" comment:"For each period."`
	PerRound    uint64 `toml:"per_round" comment:"For each round of the period."`
	PerGiBBlock uint64 `toml:"per_gib_block" comment:"For each GiB stored and each block of the period."`
}

// Price returns the price as the chain publishes it.
func (p PriceConfig) Price() types.Price {
	return types.NewPrice(p.PerPeriod, p.PerRound, p.PerGiBBlock)
}

// DefaultConfig uses the node in client.toml and serves no metrics.
func DefaultConfig() Config {
	return Config{Version: configVersion, Chain: ChainConfig{Nodes: []string{}}, Log: LogConfig{Level: "info", Format: "text"}}
}

// Validate names the first setting that is wrong.
func (c Config) Validate() error {
	if c.Version != configVersion {
		return fmt.Errorf("version is %d, and this program reads version %d", c.Version, configVersion)
	}
	for _, endpoint := range c.Chain.Nodes {
		if err := chain.CheckEndpoint(endpoint); err != nil {
			return fmt.Errorf("chain.nodes: %w", err)
		}
	}
	if c.Chain.GasPrice != "" {
		if _, err := chain.ParseGasPrice(c.Chain.GasPrice); err != nil {
			return fmt.Errorf("chain.gas_price: %w", err)
		}
	}
	if err := chain.CheckMaxGasPrice(c.Chain.GasPrice, c.Chain.MaxGasPrice); err != nil {
		return fmt.Errorf("chain.max_gas_price: %w", err)
	}
	if _, _, err := net.SplitHostPort(c.Metrics.Listen); c.Metrics.Listen != "" && err != nil {
		return fmt.Errorf("metrics.listen: %q is not host:port", c.Metrics.Listen)
	}
	_, err := c.Log.logger(io.Discard)
	return err
}

func (c LogConfig) logger(output io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(strings.TrimSpace(c.Level))) != nil {
		return nil, fmt.Errorf("log.level: %q is not debug, info, warn or error", c.Level)
	}
	options := &slog.HandlerOptions{Level: level}
	switch strings.ToLower(strings.TrimSpace(c.Format)) {
	case "text":
		return slog.New(slog.NewTextHandler(output, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(output, options)), nil
	default:
		return nil, fmt.Errorf("log.format: %q is not text or json", c.Format)
	}
}

// Validator is a role's whole configuration. Its Validate calls that of Config.
type Validator interface{ Validate() error }

// ConfigPath is where a role keeps its configuration.
func ConfigPath(home, role string) string { return filepath.Join(home, "config", role+".toml") }

// LoadConfig reads a role's file over the defaults that config points to, and
// validates the result. It refuses keys that it does not know, since a misspelt
// limit would otherwise not apply. A missing file is an fs.ErrNotExist.
func LoadConfig(home, role string, config Validator) error {
	path := ConfigPath(home, role)
	text, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return notInitialized(path, role)
	}
	if err != nil {
		return err
	}
	if err := decodeConfig(text, config); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func notInitialized(path, role string) error {
	return fmt.Errorf("%s: %w: run `cumulusd %s init` with the same --home", path, fs.ErrNotExist, role)
}

func decodeConfig(text []byte, config Validator) error {
	err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(config)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("line %d: unknown setting %q", line, strings.Join(unknown.Errors[0].Key(), "."))
	}
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return fmt.Errorf("line %d: %w", line, err)
	}
	if err != nil {
		return err
	}
	return config.Validate()
}

// InitConfig loads a role's file if there is one, lets edit change the result,
// and writes it with its comments. A file that edit leaves as it was is not touched.
func InitConfig(home, role string, config Validator, edit func() error) error {
	err := LoadConfig(home, role, config)
	exists := err == nil
	if !exists && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	before, err := toml.Marshal(config)
	if err != nil {
		return err
	}
	if err := edit(); err != nil {
		return err
	}
	if err := config.Validate(); err != nil {
		return err
	}
	after, err := toml.Marshal(config)
	if err != nil || exists && bytes.Equal(before, after) {
		return err
	}
	header := fmt.Sprintf("# Settings of `cumulusd %s`. Restart it after a change.\n\n", role)
	if err := os.MkdirAll(filepath.Dir(ConfigPath(home, role)), 0o700); err != nil {
		return err
	}
	return durable.Replace(ConfigPath(home, role), append([]byte(header), after...))
}
