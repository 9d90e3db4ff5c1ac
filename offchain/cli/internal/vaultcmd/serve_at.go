package vaultcmd

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// checkAtFlags refuses the flags that `serve --at` would ignore.
func checkAtFlags(cmd *cobra.Command) error {
	for _, name := range []string{"durable", "spool", "seal-after", "patience", "notify", "notify-command", "expect-every", "ui"} {
		if cmd.Flags().Changed(atFlag) && cmd.Flags().Changed(name) {
			return fmt.Errorf("with --%s, serve takes no writes and runs no upkeep: leave out --%s", atFlag, name)
		}
	}
	return nil
}

// serveAt serves the vault as it was, until a signal. It takes no spool and runs no upkeep, so it can run beside the usual serve.
func (f *serveFlags) serveAt(s *session, v *wiring.Vault, files *tree.Tree, when string) error {
	past, err := files.AtText(when)
	if err != nil {
		return err
	}
	return s.runDaemon(v, &f.keepOptions, func(ctx context.Context, d *daemon.Daemon) error {
		d.Log.Info("showing the vault as it was, and refusing writes", "change", past.Point().String(), "as_of", history.FormatTime(past.Point().Time().Local()))
		group, ctx := errgroup.WithContext(ctx)
		group.Go(func() error { return followChain(ctx, d, func() int { return 0 }) })
		group.Go(func() error { return f.serveS3(ctx, v, past, nil, d) })
		return group.Wait()
	})
}
