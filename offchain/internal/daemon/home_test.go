package daemon

import (
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

const role = "auditor"

func TestChannelKey(t *testing.T) {
	home := t.TempDir()
	_, err := LoadChannelKey(home, role)
	require.ErrorContains(t, err, "run `cumulusd auditor init`")

	key, err := InitChannelKey(home, role)
	require.NoError(t, err)
	again, err := InitChannelKey(home, role)
	require.NoError(t, err)
	signature, err := again.Sign([]byte("message"))
	require.NoError(t, err)
	require.True(t, (&secp256k1.PubKey{Key: key.Public()}).VerifySignature([]byte("message"), signature))
	require.Equal(t, fmt.Sprintf("%x", key.Public()), fmt.Sprintf("%+v", key))

	path := ChannelKeyPath(home, role)
	info, err := os.Stat(path)
	require.NoError(t, err)
	require.Equal(t, fs.FileMode(0o600), info.Mode().Perm())
	require.NoError(t, os.Chmod(path, 0o640))
	_, err = InitChannelKey(home, role)
	require.ErrorContains(t, err, "chmod it to 600")
}

func TestDamagedKeyIsNeitherUsedNorQuoted(t *testing.T) {
	secret := strings.Repeat("5e", 32)
	for _, text := range []string{
		``, `{"version": 1, "secp256k1": ` + secret + `}`, `{"version": 2, "secp256k1": "` + secret + `"}`,
		`{"version": 1, "secp256k1": "` + secret[2:] + `"}`,
		`{"version": 1, "secp256k1": "` + strings.Repeat("00", 32) + `"}`,
		`{"version": 1, "secp256k1": "` + strings.Repeat("ff", 32) + `"}`,
	} {
		home := t.TempDir()
		require.NoError(t, CreateSecret(ChannelKeyPath(home, role), []byte(text)))
		_, err := InitChannelKey(home, role)
		require.ErrorContains(t, err, "the key file", text)
		require.NotContains(t, err.Error(), "5e5e")
	}
}

func TestSecretIsNeverReplaced(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, CreateSecret(folder+"/key", []byte("first")))
	require.NoError(t, CreateSecret(folder+"/key", []byte("second")))
	content, err := os.ReadFile(folder + "/key")
	require.NoError(t, err)
	require.Equal(t, "first", string(content))
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Len(t, entries, 1)
}

func TestInitConfigKeepsWhatTheUserWrote(t *testing.T) {
	home, config := t.TempDir(), DefaultConfig()
	require.ErrorIs(t, LoadConfig(home, role, &config), fs.ErrNotExist)
	unchanged := func() error { return nil }
	require.NoError(t, InitConfig(home, role, &config, unchanged))
	text, err := os.ReadFile(ConfigPath(home, role))
	require.NoError(t, err)
	require.Contains(t, string(text), "# debug, info, warn or error.\nlevel = 'info'")

	edited := strings.Replace(string(text), "'info'", "'WARN' # mine", 1)
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(edited, "\n", "\r\n"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(ConfigPath(home, role), []byte(saved), 0o600))
	require.NoError(t, InitConfig(home, role, &config, unchanged))
	text, err = os.ReadFile(ConfigPath(home, role))
	require.NoError(t, err)
	require.Equal(t, saved, string(text))

	require.NoError(t, InitConfig(home, role, &config, func() error {
		config.Chain.Nodes = []string{"127.0.0.1:1", "tcp://127.0.0.1:2"}
		return nil
	}))
	loaded := DefaultConfig()
	require.NoError(t, LoadConfig(home, role, &loaded))
	require.Equal(t, config, loaded)
	require.Equal(t, "WARN", loaded.Log.Level)
}

func TestBadConfigNamesTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"[log]\nvolume = 'info'":       `line 2: unknown setting "log.volume"`,
		"\n\n[log":                     "line 3",
		"version = 2":                  "version is 2",
		"[log]\nlevel = 3":             "line 2",
		"[log]\nlevel = 'loud'":        "log.level",
		"[log]\nformat = 'xml'":        "log.format",
		"[chain]\ngas_price = 'cheap'": "chain.gas_price",
		"[chain]\nnodes = ['']":        "chain.nodes",
		"[metrics]\nlisten = '9465'":   "metrics.listen",
	} {
		home := t.TempDir()
		require.NoError(t, CreateSecret(ConfigPath(home, role), []byte(text)))
		require.ErrorContains(t, LoadConfig(home, role, new(DefaultConfig())), cause)
	}
}

func FuzzChannelKey(f *testing.F) {
	f.Add([]byte(`{"version": 1, "secp256k1": "` + strings.Repeat("5e", 32) + `"}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if key, err := parseChannelKey(text); err == nil {
			signature, err := key.Sign(text)
			require.NoError(t, err)
			require.True(t, (&secp256k1.PubKey{Key: key.Public()}).VerifySignature(text, signature))
		}
	})
}
