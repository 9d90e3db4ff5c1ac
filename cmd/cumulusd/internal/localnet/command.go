// Package localnet runs validators, servers and an auditor as child processes on loopback.
package localnet

import (
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/spf13/cobra"
)

// Command returns `localnet`.
func Command() *cobra.Command {
	var (
		dir                 string
		asked               settings
		noServer, noAuditor bool
	)
	cmd := &cobra.Command{
		Use:   "localnet --dir DIR",
		Short: "Run a whole network on this machine",
		Long: `Run validators, storage servers and an auditor in the foreground, on loopback only.

DIR/owner, DIR/server and DIR/auditor are homes with a funded key and client settings each.
With --servers N, so are DIR/server2 to DIR/serverN.
DIR/localnet.json appears once everything is up, and DIR/logs has each process's log.
Run again on the same DIR, the network resumes with the settings it was made with;
one that an older release made is upgraded first.
Ctrl-C stops everything. The keys are stored unencrypted: use them for nothing else.`,
		Example: `  cumulusd localnet --dir net
  cumulusd localnet --dir small --validators 1 --base-port 28000 --block-time 200ms
  cumulusd localnet --dir vault --validators 1 --servers 8`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := asked.validate(dir); err != nil {
				return err
			}
			dir, err := filepath.Abs(dir)
			if err != nil {
				return err
			}
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
			defer stop()
			n := &network{
				dir:      dir,
				settings: asked,
				skip:     map[string]bool{roleServer: noServer, roleAuditor: noAuditor},
				client:   client.GetClientContextFromCmd(cmd),
				progress: cmd.ErrOrStderr(),
			}
			return n.run(ctx, cmd.Flags().Changed)
		},
	}
	set := cmd.Flags()
	set.StringVar(&dir, "dir", "", "folder of the network; made if missing")
	set.IntVar(&asked.Validators, "validators", 4, "number of validators, 1 to 20")
	set.IntVar(&asked.Servers, "servers", 1, "number of storage servers, 1 to 32")
	set.IntVar(&asked.BasePort, "base-port", 26657, "first of the 100 ports that the network may use")
	set.DurationVar(&asked.BlockTime, "block-time", 500*time.Millisecond, "pause between blocks")
	set.StringVar(&asked.GasPrice, "gas-price", "0", "price of a unit of gas, such as 0.001ucml")
	set.BoolVar(&noServer, "no-server", false, "register and fund the servers, but do not start their daemons")
	set.BoolVar(&noAuditor, "no-auditor", false, "register and fund the auditor, but do not start its daemon")
	return cmd
}
