package cli_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/cli"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server"
)

// serverHome is a home after `server init`.
type serverHome struct {
	t   *testing.T
	dir string
}

func newServerHome(t *testing.T) serverHome {
	h := serverHome{t, t.TempDir()}
	err := h.run("server init")
	require.NoError(t, err)
	return h
}

func (h serverHome) run(line string) error {
	root := &cobra.Command{Use: "cumulusd", SilenceErrors: true, PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
		return client.SetCmdClientContext(cmd, client.Context{}.WithHomeDir(h.dir))
	}}
	root.AddCommand(cli.Commands()...)
	root.SetOut(io.Discard)
	root.SetArgs(strings.Fields(line))
	return root.ExecuteContext(h.t.Context())
}

func (h serverHome) text() string {
	text, err := os.ReadFile(daemon.ConfigPath(h.dir, server.Role))
	require.NoError(h.t, err)
	return string(text)
}

// edit takes pairs of old and new text.
func (h serverHome) edit(pairs ...string) string {
	text := h.text()
	for i := 0; i < len(pairs); i += 2 {
		require.Contains(h.t, text, pairs[i])
		text = strings.Replace(text, pairs[i], pairs[i+1], 1)
	}
	require.NoError(h.t, os.WriteFile(daemon.ConfigPath(h.dir, server.Role), []byte(text), 0o600))
	return text
}

func TestInitAgainChangesOnlyWhatFlagsName(t *testing.T) {
	h := newServerHome(t)
	edited := h.edit("total_space = '1PiB'", "# The new disk.\ntotal_space = \"10 GB\" # for now", "listen = '127.0.0.1:9470'", "listen = '9470' # mine")
	err := h.run("server init --listen 127.0.0.1:1")
	require.NoError(t, err)
	require.Equal(t, strings.Replace(edited, "'9470'", "'127.0.0.1:1'", 1), h.text())
}

func TestAPriceMayCarryItsDenomination(t *testing.T) {
	for text, want := range map[string]daemon.Amount{"'50000ucml'": 50_000, "'50,000 UCML'": 50_000, "'010'": 10, "5_0000": 50_000, "0x10": 16, "0": 0} {
		h := newServerHome(t)
		h.edit("per_period = 40000", "per_period = "+text)
		config, err := server.LoadConfig(h.dir)
		require.NoError(t, err)
		require.Equal(t, want, config.Price.PerPeriod, text)
	}
	for text, cause := range map[string]string{"'5cml'": "not in ucml", "40.000": "not a whole amount", "-1": "not a whole amount", "40000ucml": "as in '40000ucml'", "''": "not a whole"} {
		h := newServerHome(t)
		h.edit("per_period = 40000", "per_period = "+text)
		_, err := server.LoadConfig(h.dir)
		require.ErrorContains(t, err, "price.per_period")
		require.ErrorContains(t, err, cause)
	}
}

func TestAnAmbiguousSettingStopsOnlyWhatKeepsNoBond(t *testing.T) {
	h := newServerHome(t)
	h.edit("total_space = '1PiB'", "total_space = '1,5 TB'", "grace = '7d'", "grace = '6M'")
	for _, line := range []string{"server init", "server register"} {
		err := h.run(line)
		require.ErrorContains(t, err, `limits.total_space: "1,5 TB" is ambiguous: a comma`)
		require.ErrorContains(t, err, "6mo")
	}
	config, err := server.LoadConfig(h.dir)
	require.NoError(t, err)
	require.EqualValues(t, 15e12, config.Limits.TotalSpace)
	require.EqualValues(t, 6*time.Minute, config.Store.Grace)
}

func TestTheStoreMayBeUnderTheUsersHome(t *testing.T) {
	h, user := newServerHome(t), t.TempDir()
	t.Setenv("HOME", user)
	err := h.run("server init --store=~/s")
	require.NoError(t, err)
	require.Contains(t, h.text(), "location = '"+filepath.Join(user, "s")+"'")
}

func TestPutOfSeveralFilesNamesTheWayOut(t *testing.T) {
	err := serverHome{t, t.TempDir()}.run("owner put a b c")
	require.ErrorContains(t, err, "a deal holds one file, and 3 are named")
}
