package daemon

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"strconv"
	"strings"

	"github.com/cumulusnet/cumulus/internal/human"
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

	// Doubts are the values of the file that were taken by the letter, though they may mean something else.
	Doubts []error `toml:"-"`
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
	PerPeriod   Amount `toml:"per_period" comment:"For each period."`
	PerRound    Amount `toml:"per_round" comment:"For each round of the period."`
	PerGiBBlock Amount `toml:"per_gib_block" comment:"For each GiB stored and each block of the period."`
}

// Price returns the price as the chain publishes it.
func (p PriceConfig) Price() types.Price {
	return types.NewPrice(uint64(p.PerPeriod), uint64(p.PerRound), uint64(p.PerGiBBlock))
}

// Amount is a number of the chain's coin, written like 40000 or "40000ucml".
type Amount uint64

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Amount) UnmarshalText(text []byte) error {
	// TOML has more ways to write an integer than people have: +7, 4_0000, 0x10.
	digits := strings.TrimPrefix(string(text), "+")
	if count, err := strconv.ParseUint(digits, 0, 63); err == nil && (digits[0] != '0' || strings.ContainsAny(digits, "xob")) {
		*a = Amount(count)
		return nil
	}
	coin, err := human.Amount(string(text), types.DefaultParams().Denom)
	if err != nil {
		return err
	}
	if !coin.Amount.IsInt64() {
		return fmt.Errorf("%q is too large an amount", text)
	}
	*a = Amount(coin.Amount.Uint64())
	return nil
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
