package settings

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
)

func TestConfigFile(t *testing.T) {
	home, config := t.TempDir(), DefaultConfig()
	require.NoError(t, daemon.InitConfig(home, Role, &config, func() error { return nil }))
	written, err := os.ReadFile(daemon.ConfigPath(home, Role))
	require.NoError(t, err)
	load := func(from, to string) (Config, error) {
		require.Contains(t, string(written), from)
		require.NoError(t, os.WriteFile(daemon.ConfigPath(home, Role), []byte(strings.Replace(string(written), from, to, 1)), 0o600))
		return LoadConfig(home)
	}

	config, err = load("", "\ufeff")
	require.NoError(t, err)
	require.Equal(t, DefaultConfig(), config)
	config, err = load("grace = '7d'", `grace = " 1D 12h"`)
	require.NoError(t, err)
	require.Equal(t, Duration(36*time.Hour), config.Store.Grace)
	config, err = load("min_free = '64MiB'", `min_free = "1.5 gb"`)
	require.NoError(t, err)
	require.EqualValues(t, 1_500_000_000, config.Store.MinFree)

	for _, tc := range []struct{ from, to, cause string }{
		{"grace = '7d'", "grace = '-1h'", "not a length of time"},
		{"grace = '7d'", "grace = '7'", "not a length of time"},
		{"grace = '7d'", "grace = 7", "not a length of time"},
		{"min_free = '64MiB'", "min_free = 'lots'", "not a size"},
		{"message_size = '2MiB'", "message_size = '1MiB'", "limits.message_size"},
		{"uploads = 8", "uploads = 0", "above 0"},
		{"'type-a'", "'type-b'", "policy.suites"},
		{"listen = '127.0.0.1:9470'", "listen = '9470'", "network.listen"},
	} {
		_, err := load(tc.from, tc.to)
		require.ErrorContains(t, err, tc.cause, tc.to)
	}
}

func TestFirstDefaultLimitsAreRaisedUnlessEdited(t *testing.T) {
	released, err := os.ReadFile(daemon.ConfigPath("../testdata/home-v1", Role))
	require.NoError(t, err)
	home := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Dir(daemon.ConfigPath(home, Role)), 0o700))
	for _, c := range []struct {
		from, to       string
		files, fetches int
	}{
		{"total_space = '1PiB'", "total_space = '4TiB'", 200_000, 64},
		{"files = 20000", "files = 0", 0, 16},
		{"fetches = 16", "fetches = 4", 20_000, 4},
	} {
		require.NoError(t, os.WriteFile(daemon.ConfigPath(home, Role), []byte(strings.Replace(string(released), c.from, c.to, 1)), 0o600))
		config, err := LoadConfig(home)
		require.NoError(t, err)
		require.Equal(t, []int{c.files, c.fetches}, []int{int(config.Limits.Files), int(config.Limits.Fetches)}, c.to)
	}
}

func TestUnspecifiedAddressIsNotPublished(t *testing.T) {
	config := DefaultConfig()
	for _, config.Network.Listen = range []string{"0.0.0.0:1", ":1", "[::]:1"} {
		_, err := config.Endpoint()
		require.ErrorContains(t, err, "--endpoint")
	}
}

func FuzzUnits(f *testing.F) {
	for _, text := range []string{"7d", "1d12h", "0s", "99999d2562047h", "64MiB", "1.5 GB", "0"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var size, sizeAgain Size
		if size.UnmarshalText([]byte(text)) == nil {
			require.NoError(t, sizeAgain.UnmarshalText([]byte(size.String())))
			require.Equal(t, size, sizeAgain)
		}
		var duration, durationAgain Duration
		if duration.UnmarshalText([]byte(text)) == nil {
			require.GreaterOrEqual(t, duration, Duration(0))
			require.NoError(t, durationAgain.UnmarshalText([]byte(duration.String())))
			require.Equal(t, duration, durationAgain)
		}
	})
}
