package vaultcmd

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// minSpool holds a part of the size that restic sends.
const minSpool = 16 << 20

type serveFlags struct {
	keepOptions
	listen, certificate, key, spool string
	plain, durable                  bool

	// check fills these in.
	address *net.TCPAddr
	tls     *tls.Config
	limit   int64
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the vault as S3, and keep it",
		Long: `A write is acknowledged once it is synced, encrypted, in this home. It is on this one disk until it
is sealed: when there is a volume's worth, after --seal-after, on ` + "`vault flush`" + ` and when serve stops.
With --durable, a write is acknowledged only once it is on chain.
It spends without asking, within the monthly limit. ` + "`vault credentials`" + ` prints the keys for clients.

With --at, it shows the vault as it was, refuses writes and runs no upkeep. restic then needs --no-lock.
` + whenHelp,
		Example: "  cumulusd vault serve\n  cumulusd vault serve --listen 0.0.0.0:9000 --tls-cert cert.pem --tls-key key.pem\n  cumulusd vault serve --at 2d --listen 127.0.0.1:9001",
		Args:    cobra.NoArgs,
		PreRunE: func(cmd *cobra.Command, _ []string) error { return f.check(command.Session{Cmd: cmd}) },
		RunE: runFiles(func(s *session, v *wiring.Vault, files *tree.Tree, _ []string) error {
			state, err := v.Client.State(s.ctx)
			if err != nil {
				return err
			}
			limitHeap(serveHeap, state.Policy.Spread.N)
			if when, err := s.when(); err != nil {
				return err
			} else if when != "" {
				return f.serveAt(s, v, files, when)
			}
			if f.durable && state.Policy.Format == placement.Format1 {
				s.notice("Warning: in a vault of format 1, each write with --durable can cost a deal on every server: `cumulusd vault upgrade` makes small writes cheap")
			}
			// The daemon keeps only the first error, and serve's may come after upkeep has stopped.
			var failure error
			err = s.keepRunning(v, &f.keepOptions, func(ctx context.Context, d *daemon.Daemon) error {
				failure = f.serve(ctx, v, files, d)
				return failure
			})
			return cmp.Or(failure, err)
		}),
	}
	set := cmd.Flags()
	set.StringVar(&f.listen, "listen", "127.0.0.1:9000", "host and port for S3")
	set.StringVar(&f.certificate, "tls-cert", "", "PEM file with the certificate chain, to serve HTTPS")
	set.StringVar(&f.key, "tls-key", "", "PEM file with the certificate's key")
	set.BoolVar(&f.plain, "allow-plain-http", false, "listen beyond loopback without TLS, where the network sees all content")
	set.StringVar(&f.spool, "spool", command.FormatBytes(int64(staging.DefaultLimit)), "most bytes that are staged, beyond which clients are told to slow down")
	set.BoolVar(&f.durable, "durable", false, "acknowledge a write only once it is on chain, which takes a few blocks")
	addAtFlag(cmd)
	f.addTo(cmd)
	return cmd
}

func (f *serveFlags) check(s command.Session) (err error) {
	if err := checkAtFlags(s.Cmd); err != nil {
		return err
	}
	if f.address, err = net.ResolveTCPAddr("tcp", human.Compact(f.listen)); err != nil {
		return fmt.Errorf("--listen: %w: give a host and a port, such as 127.0.0.1:9000", err)
	}
	if s.Cmd.Flags().Changed("tls-cert") || s.Cmd.Flags().Changed("tls-key") {
		if f.tls, err = loadCertificate(s, f.certificate, f.key); err != nil {
			return fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
	} else if !f.address.IP.IsLoopback() && !f.plain {
		return fmt.Errorf("--listen %q is beyond loopback, where plain HTTP shows all content to the network: pass --tls-cert and --tls-key, or --allow-plain-http", f.listen)
	}
	limit, err := human.Size(f.spool)
	if err == nil && limit < minSpool {
		err = fmt.Errorf("%s holds too few parts of an upload: give at least %s", command.FormatBytes(limit), command.FormatBytes(int64(minSpool)))
	}
	if err != nil {
		return fmt.Errorf("--spool: %w", err)
	}
	f.limit = int64(min(limit, math.MaxInt64/2))
	return nil
}

func loadCertificate(s command.Session, certificatePath, keyPath string) (_ *tls.Config, err error) {
	for _, path := range []*string{&certificatePath, &keyPath} {
		if *path == "" {
			return nil, errors.New("each needs the name of a PEM file")
		} else if *path, err = s.Path(*path, "."); err != nil {
			return nil, err
		}
	}
	certificate, err := tls.LoadX509KeyPair(certificatePath, keyPath)
	return &tls.Config{Certificates: []tls.Certificate{certificate}}, err
}

// serve returns after ctx has ended and all that is staged is sealed.
func (f *serveFlags) serve(ctx context.Context, v *wiring.Vault, files *tree.Tree, d *daemon.Daemon) (err error) {
	spool, err := staging.OpenSpool(ctx, files, staging.SpoolConfig{Limit: f.limit, Age: f.sealAge(), Durable: f.durable})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, spool.Close()) }()
	d.Metrics.MustRegister(staging.Metrics{Stage: files.Stage()})
	return f.serveS3(ctx, v, files, spool, d)
}

// serveS3 answers requests until ctx ends. Without a spool it refuses writes.
func (f *serveFlags) serveS3(ctx context.Context, v *wiring.Vault, files *tree.Tree, spool *staging.Spool, d *daemon.Daemon) error {
	keys, err := credentials(v, false)
	if err != nil {
		return err
	}
	var listener net.Listener
	if listener, err = net.ListenTCP("tcp", f.address); err != nil {
		return fmt.Errorf("%w: choose another port with --listen", err)
	}
	scheme := "http://"
	if f.tls != nil {
		scheme, listener = "https://", tls.NewListener(listener, f.tls)
	}
	d.Log.Info("serving S3", "endpoint", scheme+listener.Addr().String(), "access_key_id", keys.AccessKeyID)
	config := s3.Config{Tree: files, Spool: spool, Credentials: keys, NamedKeys: access.New(v.Dir), Log: d.Log, Advise: withAdvice, Metrics: d.Metrics}
	return s3.Serve(ctx, listener, config, func(err error) {
		d.SetProblem("sealing", withAdvice(err))
	})
}
