package cli_test

import (
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/cli"
)

func TestServeSaysWhichCertificateItCannotUse(t *testing.T) {
	serve := func(flags ...string) (notes string, err error) {
		var said strings.Builder
		root := &cobra.Command{Use: "cumulusd", SilenceErrors: true, SilenceUsage: true}
		root.AddCommand(cli.Commands()...)
		root.SetErr(&said)
		root.SetArgs(append([]string{"vault", "serve", "--spool", "0"}, flags...)) // So that it never starts.
		err = root.ExecuteContext(t.Context())
		return said.String(), err
	}
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("~", 0o700))
	require.NoError(t, os.WriteFile("~/both.pem", nil, 0o600))
	notes, err := serve("--tls-cert", "~/both.pem", "--tls-key", "~/both.pem")
	require.ErrorContains(t, err, "PEM")
	require.Contains(t, notes, `Warning: "~/both.pem" is taken as`)

	// A shell variable that is not set must not mean plain HTTP.
	for _, flags := range [][]string{{"--tls-cert", "a", "--tls-key", ""}, {"--tls-cert", "", "--tls-key", ""}, {"--tls-key", "a"}} {
		_, err = serve(flags...)
		require.ErrorContains(t, err, "each needs the name of a PEM file", flags)
	}
}
