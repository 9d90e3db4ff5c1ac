// Package clientconf reads and writes a home's config/client.toml: the SDK's client settings, and a
// default gas price.
package clientconf

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/pflag"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/internal/tomlfile"
)

// Config is the content of client.toml. A flag of the same name overrides each setting.
type Config struct {
	ChainID        string `toml:"chain-id" json:"chain-id" comment:"The chain that transactions are signed for."`
	Node           string `toml:"node" json:"node" comment:"A node's CometBFT RPC address, or several separated by commas."`
	KeyringBackend string `toml:"keyring-backend" json:"keyring-backend" comment:"Where keys are kept: os, file, kwallet, pass, or test (unencrypted)."`
	DefaultKey     string `toml:"keyring-default-keyname" json:"keyring-default-keyname" comment:"The key that signs when there is no --from."`
	GasPrices      string `toml:"gas-prices" json:"gas-prices" comment:"The price offered when there is no --fees or --gas-prices, such as 0.001ucml."`
	Output         string `toml:"output" json:"output" comment:"text or json."`
	BroadcastMode  string `toml:"broadcast-mode" json:"broadcast-mode" comment:"sync waits for a transaction's block; async does not."`
}

// Default returns the settings of a home that has no client.toml.
func Default() Config {
	return Config{
		Node:           "tcp://localhost:26657",
		KeyringBackend: keyring.BackendOS,
		Output:         flags.OutputFormatText,
		BroadcastMode:  flags.BroadcastSync,
	}
}

func path(home string) string { return filepath.Join(home, "config", "client.toml") }

// Load reads the settings of home. What the file leaves out has its default.
func Load(home string) (Config, error) {
	config := Default()
	text, err := textfile.Read(path(home))
	if errors.Is(err, fs.ErrNotExist) {
		return config, nil
	}
	if err != nil {
		return config, err
	}
	// Other tools of the SDK keep settings here that this one does not know.
	if _, err := tomlfile.Decode(text, &config); err != nil {
		return config, fmt.Errorf("read %s: %w", path(home), err)
	}
	return config, nil
}

// Save writes the settings into home. In a file that is there, it changes only the values that differ.
func (c Config) Save(home string) error {
	stored, err := Load(home)
	if err != nil {
		return err
	}
	err = tomlfile.Update(path(home), &stored, func() error {
		stored = c
		return nil
	})
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	text, err := toml.Marshal(c)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path(home)), 0o700); err != nil {
		return err
	}
	return os.WriteFile(path(home), text, 0o600)
}

// IsFormat tells whether an --output flag takes a format. That of `snapshots dump` takes a file.
func IsFormat(output *pflag.Flag) bool { return output != nil && CheckOutput(output.DefValue) == nil }

// CheckOutput refuses an output format that does not exist.
func CheckOutput(format string) error {
	if format != flags.OutputFormatText && format != flags.OutputFormatJSON {
		return fmt.Errorf("unknown output format %q; use text or json", format)
	}
	return nil
}

// Apply puts the settings of ctx's home into ctx, and into the defaults of a command's flags.
func Apply(ctx client.Context, set *pflag.FlagSet) (client.Context, error) {
	config, err := Load(ctx.HomeDir)
	if err != nil {
		return ctx, err
	}
	config.KeyringBackend = override(set, flags.FlagKeyringBackend, config.KeyringBackend)
	node, err := applyNodes(set, config.Node)
	if err != nil {
		return ctx, err
	}
	ctx = ctx.
		WithChainID(config.ChainID).
		WithOutputFormat(config.Output).
		WithBroadcastMode(config.BroadcastMode).
		WithKeyringDir(override(set, flags.FlagKeyringDir, ctx.HomeDir)).
		WithKeyringDefaultKeyName(config.DefaultKey).
		WithNodeURI(node)

	if ctx.Keyring, err = client.NewKeyringFromBackend(ctx, config.KeyringBackend); err != nil {
		return ctx, fmt.Errorf("open the keyring: %w", err)
	}
	if ctx.Client, err = client.NewClientFromNode(node); err != nil {
		return ctx, err
	}

	// Some of the SDK's commands read these from their flags and not from the context.
	defaults := map[string]string{flags.FlagChainID: config.ChainID}
	if IsFormat(set.Lookup(flags.FlagOutput)) {
		defaults[flags.FlagOutput] = config.Output
	}
	if set.Lookup(flags.FlagGenerateOnly) != nil {
		defaults[flags.FlagFrom] = config.DefaultKey
	}
	if !set.Changed(flags.FlagFees) {
		defaults[flags.FlagGasPrices] = config.GasPrices
	}
	for name, value := range defaults {
		if flag := set.Lookup(name); flag != nil && !flag.Changed && value != "" {
			if err := flag.Value.Set(value); err != nil {
				return ctx, fmt.Errorf("%s in %s: %w", name, path(ctx.HomeDir), err)
			}
		}
	}
	return ctx, nil
}

// applyNodes returns the first node of --node or else of the setting. That is all that the SDK's
// commands can use. The roles' flag is a list, along which they fail over, and gets every node.
func applyNodes(set *pflag.FlagSet, setting string) (first string, err error) {
	flag := set.Lookup(flags.FlagNode)
	var list pflag.SliceValue
	if flag != nil {
		list, _ = flag.Value.(pflag.SliceValue)
	}
	given := override(set, flags.FlagNode, setting)
	if list != nil && flag.Changed {
		given = strings.Join(list.GetSlice(), ",")
	}
	nodes, err := parseNodes(given)
	switch {
	case err != nil:
		return "", err
	case list != nil:
		err = list.Replace(nodes)
	case set.Changed(flags.FlagNode):
		err = flag.Value.Set(nodes[0])
	}
	return nodes[0], err
}

// parseNodes reads one or more addresses. It contacts none.
func parseNodes(text string) ([]string, error) {
	nodes := human.List(text)
	if len(nodes) == 0 {
		return nil, errors.New("no node: give an address such as tcp://127.0.0.1:26657")
	}
	for i, node := range nodes {
		if !strings.Contains(node, "://") {
			nodes[i] = "tcp://" + node
		}
		if _, err := client.NewClientFromNode(nodes[i]); err != nil {
			return nil, fmt.Errorf("node address %q: %w", node, err)
		}
	}
	return nodes, nil
}

func override(set *pflag.FlagSet, name, setting string) string {
	if set.Changed(name) {
		return set.Lookup(name).Value.String()
	}
	return setting
}
