package main

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"
)

func execute(t *testing.T, home string, args ...string) (string, error) {
	root, err := newRoot()
	require.NoError(t, err)
	var out bytes.Buffer
	root.SetOut(&out)
	root.SetArgs(append(args, "--home", home))
	err = root.ExecuteContext(servercmd.CreateExecuteContext(t.Context()))
	return out.String(), err
}

func eachCommand(t *testing.T, visit func(*cobra.Command)) {
	root, err := newRoot()
	require.NoError(t, err)
	for queue := []*cobra.Command{root}; len(queue) > 0; queue = append(queue[1:], queue[0].Commands()...) {
		visit(queue[0])
	}
}

// ours tells whether this project wrote cmd. Under tx every action is wrapped, so the name decides.
func ours(cmd *cobra.Command) bool {
	if path, ok := strings.CutPrefix(cmd.CommandPath(), "cumulusd tx "); ok {
		return strings.HasPrefix(path, "audit ") || path == "slashing unjail" || path == "feegrant revoke"
	}
	if cmd.RunE == nil {
		return false
	}
	name := runtime.FuncForPC(reflect.ValueOf(cmd.RunE).Pointer()).Name()
	return strings.HasPrefix(name, "github.com/cumulusnet/") && !strings.Contains(name, "jsonout.") || strings.HasPrefix(name, "main.")
}

func TestEveryCommandOfOursHasAnExample(t *testing.T) {
	var checked []string
	eachCommand(t, func(cmd *cobra.Command) {
		if !cmd.HasSubCommands() && ours(cmd) {
			checked = append(checked, cmd.CommandPath())
			require.NotEmpty(t, cmd.Short, cmd.CommandPath())
			require.Contains(t, cmd.Example, cmd.CommandPath())
		}
	})
	require.Subset(t, checked, []string{
		"cumulusd version", "cumulusd localnet", "cumulusd auditor start", "cumulusd tx audit respond", "cumulusd query bank balances",
	})
}

func TestEveryCommandTakesTheOutputFlag(t *testing.T) {
	eachCommand(t, func(cmd *cobra.Command) {
		require.NoError(t, cmd.ParseFlags([]string{"--output", "json"}), cmd.CommandPath())
	})
}

func TestEveryModuleTransactionWaits(t *testing.T) {
	eachCommand(t, func(cmd *cobra.Command) {
		inModule := strings.HasPrefix(cmd.CommandPath(), "cumulusd tx ") && cmd.Parent().Name() != "tx"
		if (inModule || cmd.Name() == "broadcast") && cmd.Flag("broadcast-mode") != nil {
			require.NotNil(t, cmd.Flag("wait-timeout"), cmd.CommandPath())
		}
	})
}

func TestMistakesAreNamed(t *testing.T) {
	home := t.TempDir()
	for args, cause := range map[string]string{
		"query bnak":                     "bank",
		"tx bank send":                   "usage: cumulusd tx bank send [from",
		"owner get 1":                    "received 1; usage: cumulusd owner get DEAL OUT",
		"config set node a:1,http://b:x": `node address "http://b:x"`,
		"query block five":               "its height",
		"query gov proposals --proposal-status open": "voting-period",
		"config get colour":                          "chain-id",
		"keys lst":                                   "list",
		"version --verbose":                          "cumulusd version --help",
		"version --output xml":                       "use text or json",
		"completion zsh --output json":               "without --output json",
		"comet reset-state --output json":            "without --output json",
		"localnet":                                   "--dir",
		"start":                                      "cumulusd init",
		"config set colour red":                      "chain-id",
		"config set gas-prices free":                 "gas-prices",
		"query gov proposal first":                   "whole number",
		"config set keyring-backend vault":           "is not one of",
	} {
		_, err := execute(t, home, strings.Fields(args)...)
		require.ErrorContains(t, err, cause, args)
	}
}

func TestVersionAndCompletionLeaveTheHomeAlone(t *testing.T) {
	home := filepath.Join(t.TempDir(), "home")
	for args, want := range map[string]string{"version -o JSON": `"commit"`, "__complete loc": "localnet"} {
		root, err := newRoot()
		require.NoError(t, err)
		var out bytes.Buffer
		root.SetOut(&out)
		require.NoError(t, root.PersistentFlags().Set("home", home))
		root.SetArgs(strings.Fields(args))
		require.NoError(t, root.ExecuteContext(servercmd.CreateExecuteContext(t.Context())))
		require.Contains(t, out.String(), want)
	}
	require.NoDirExists(t, home)
}

func TestNewNode(t *testing.T) {
	home := t.TempDir()
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(home, "config", name))
		require.NoError(t, err)
		return string(text)
	}
	_, err := execute(t, home, "init", "alice", "--chain-id", "cumulus-1")
	require.NoError(t, err)

	genesis, err := genutiltypes.AppGenesisFromReader(strings.NewReader(read("genesis.json")))
	require.NoError(t, err)
	require.EqualValues(t, 100_000_000, genesis.Consensus.Params.Block.MaxGas)
	require.Contains(t, string(genesis.AppState), `"bond_denom": "ucml"`)
	require.Contains(t, read("app.toml"), `query-gas-limit = "100000000"`)
	require.Contains(t, read("config.toml"), `pprof_laddr = ""`)
	require.Contains(t, read("config.toml"), `timeout_commit = "2s"`)
	require.Contains(t, read("client.toml"), "cumulus-1")

	_, err = execute(t, home, "export", "--for-zero-height")
	require.ErrorContains(t, err, "tied to a height")

	for _, name := range []string{"client.toml", "app.toml"} {
		edited := "\ufeff" + strings.ReplaceAll(read(name), "\n", "\r\n")
		require.NoError(t, os.WriteFile(filepath.Join(home, "config", name), []byte(edited), 0o600))
	}
	out, err := execute(t, home, "config", "show")
	require.NoError(t, err)
	require.Contains(t, out, "chain-id: cumulus-1")
	_, err = execute(t, home, "start")
	require.ErrorContains(t, err, "app.toml starts with a byte-order mark")
}
