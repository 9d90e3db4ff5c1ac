package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cosmossdk.io/log/v2"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/spf13/cobra"
	"github.com/spf13/viper"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/query"
)

// newHome has a node's files, and a key named alice.
func newHome(t *testing.T) (home string, run func(line string) string) {
	home = t.TempDir()
	run = func(line string) string {
		out, err := execute(t, home, strings.Fields(line)...)
		require.NoError(t, err, line)
		return out
	}
	run("config set keyring-backend test")
	run("init node --chain-id cumulus-1")
	run("keys add alice --no-backup")
	return home, run
}

func TestATildeIsTheUsersHome(t *testing.T) {
	user := t.TempDir()
	t.Setenv("HOME", user)
	t.Chdir(t.TempDir())
	for _, line := range []string{"init node", "server init", "config set output json"} {
		_, err := execute(t, "~/x", strings.Fields(line)...)
		require.NoError(t, err)
	}
	for _, name := range []string{"genesis.json", "server.toml", "client.toml"} {
		require.FileExists(t, filepath.Join(user, "x", "config", name))
	}
	require.NoDirExists(t, "~")
}

func TestConfigChangesAndReadsOneSetting(t *testing.T) {
	home, run := newHome(t)
	path, text := filepath.Join(home, "config", "client.toml"), "# Mine.\nnode = \"tcp://127.0.0.1:1\" # the old one\ngrpc-address = ''\n"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	run("config set client node 127.0.0.1:2")
	saved, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, strings.Replace(text, `"tcp://127.0.0.1:1"`, "'127.0.0.1:2'", 1), string(saved))
	require.Equal(t, "127.0.0.1:2\n", run("config get node"))
	require.JSONEq(t, `{"output": "text"}`, run("config get client output --output json"))
}

func TestCommandsThatPrintTextHonorJSON(t *testing.T) {
	home, run := newHome(t)
	address, id := strings.TrimSpace(run("keys show alice --address")), strings.TrimSpace(run("comet show-node-id"))
	unsigned, signed := filepath.Join(home, "unsigned.json"), filepath.Join(home, "signed.json")
	require.NoError(t, os.WriteFile(unsigned, []byte(run("tx bank send alice "+address+" 1ucml --generate-only")), 0o600))
	run("tx sign " + unsigned + " --from alice --offline -a 0 -s 0 --output-document " + signed)
	for line, want := range map[string]string{
		"comet show-node-id":          `{"node_id":"` + id + `"}`,
		"comet show-address":          `{"address":"cumulusvalcons1`,
		"comet show-validator":        `"@type"`,
		"comet version":               `"blockprotocol":"11"`,
		"debug addr " + address:       `"bech32_acc":"` + address + `"`,
		"debug codec list-interfaces": `"cosmos.base.v1beta1.Msg"`,
		"debug prefixes":              `"bech32_val":"cumulusvaloper"`,
		"debug raw-bytes [10]":        `{"hex":"0A"}`,
		"genesis validate":            `{"valid_genesis":"` + home,
		"keys list":                   `[{"name":"alice"`,
		"keys list --list-names":      `["alice"]`,
		"keys list-key-types":         `"secp256k1"`,
		"keys mnemonic":               `{"mnemonic":"`,
		"keys parse " + address:       `"human":"cumulus"`,
		"snapshots list":              `{"snapshots":[]}`,
		"tx encode " + signed:         `{"tx_bytes":"C`,
		"version --long":              `"server_name":"cumulusd"`,

		"keys export alice --unarmored-hex --unsafe --yes":     `{"private_key":"`,
		"tx validate-signatures --offline -a 0 -s 0 " + signed: `{"signatures":[{"address":"` + address + `","result":"OK"}],"signers":["` + address + `"]}`,
	} {
		out := run(line + " --output json")
		require.True(t, json.Valid([]byte(out)), "%s: %s", line, out)
		require.Contains(t, out, want, line)
	}
	run("config set output json")
	require.Equal(t, id+"\n", run("comet show-node-id"))
}

func TestAMissingKeyIsNamed(t *testing.T) {
	home, run := newHome(t)
	gone := strings.TrimSpace(run("keys show alice --address"))
	run("keys delete alice --yes")
	for line, want := range map[string]string{
		"tx audit deposit 1ucml --offline --from bob":     `the keyring has no key "bob": `,
		"tx audit deposit 1ucml --offline --from " + gone: `the keyring has no key "` + gone + `": `,
		"keys rename bob carol --yes":                     `the keyring has no key "bob": `,
		"genesis gentx bob 1ucml --ip 127.0.0.1":          `the keyring has no key "bob": `,
		"query bank balances bob":                         `"bob" is not an account address, nor the name of a key`,
	} {
		_, err := execute(t, home, strings.Fields(line)...)
		require.Error(t, err, line)
		require.Contains(t, reason(err), want, line)
		require.NotContains(t, reason(err), ".info", line)
	}
}

func TestASnapshotsOutputIsAFile(t *testing.T) {
	home, _ := newHome(t)
	_, err := execute(t, home, "snapshots", "dump", "1", "3", "--output", filepath.Join(home, "snapshot.tar.gz"))
	require.ErrorContains(t, err, "snapshot doesn't exist")
}

func TestAGenesisMayHaveVestingAccounts(t *testing.T) {
	home, run := newHome(t)
	run("genesis add-genesis-account alice 9ucml --vesting-amount 5ucml --vesting-end-time 4000000000")
	run("genesis validate")
	genesis, err := os.ReadFile(filepath.Join(home, "config", "genesis.json"))
	require.NoError(t, err)
	require.Contains(t, string(genesis), "DelayedVestingAccount")
}

// served collects the methods of the modules' query services.
type served []string

func (s *served) RegisterService(service *grpc.ServiceDesc, _ any) {
	if strings.HasSuffix(service.ServiceName, ".Query") {
		for _, method := range service.Methods {
			*s = append(*s, service.ServiceName+"."+method.MethodName)
		}
	}
}

func TestEveryQueryHasACommand(t *testing.T) {
	settings := viper.New()
	settings.Set("home", t.TempDir())
	chain, err := app.New(log.NewNopLogger(), dbm.NewMemDB(), settings)
	require.NoError(t, err)
	var methods served
	chain.RegisterGRPCServer(&methods)

	var called []string
	eachCommand(t, func(cmd *cobra.Command) {
		if method, made := cmd.Annotations[query.MethodAnnotation]; made {
			called = append(called, method)
		} else if name, ok := strings.CutPrefix(cmd.CommandPath(), "cumulusd query audit "); ok {
			called = append(called, "cumulus.audit.v1.Query."+strings.ToUpper(name[:1])+name[1:])
		}
	})
	require.ElementsMatch(t, methods, called)
}
