// Package daemon holds what the server, the auditor and upkeep have in common as
// processes: the home and its lock, the channel key, the configuration file,
// logs, health, metrics and shutdown.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// Options are what a daemon is started with.
type Options struct {
	// Role is "server", "auditor" or "vault".
	Role string
	// Unbonded marks a daemon that is no provider. It has no channel key, registration,
	// deadlines or configuration file, and any number may run in one home.
	Unbonded bool
	Home     string
	ChainID  string
	Account  chain.Account
	// Config must name at least one node.
	Config Config
	// Suites are those that the role takes, which decide the features that it should have registered.
	Suites Suites
	// LogOutput receives the log. It may block or fail.
	LogOutput io.Writer
}

// Daemon is what a role works with while it runs.
type Daemon struct {
	Home    string
	Account chain.Account
	Key     ChannelKey
	Chain   *chain.Client
	Sender  *chain.Sender
	Log     *slog.Logger
	// Metrics takes the role's own metrics, and puts "cumulus_<role>_" before their names.
	Metrics prometheus.Registerer

	role    string
	suites  Suites
	spool   *spool
	monitor *monitor
}

// Run locks the home, serves health and metrics, and calls work. The context
// that work gets ends with ctx or at SIGINT or SIGTERM; a second signal kills
// the process. Run returns nil if work then stops with no error of its own.
// It needs no node to be up, and outlives its terminal and its log.
func Run(ctx context.Context, options Options, work func(context.Context, *Daemon) error) (err error) {
	if !options.Unbonded {
		unlock, lockErr := Lock(options.Home)
		if lockErr != nil {
			return lockErr
		}
		defer func() { err = errors.Join(err, unlock()) }()
	}
	registry := prometheus.NewRegistry()
	d, err := assemble(options, registry)
	if err != nil {
		return err
	}
	defer d.Chain.Close()
	defer outliveTerminal(d.Log)()
	go d.spool.run(func(dropped int64) { d.Log.Warn("the log did not take some lines", "lines", dropped) })
	defer d.spool.close()

	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	group, running := errgroup.WithContext(ctx)
	if address := options.Config.Metrics.Listen; address != "" {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
		if err != nil && options.Unbonded {
			return fmt.Errorf("serve metrics: %w: name another address with --metrics", err)
		} else if err != nil {
			return fmt.Errorf("serve metrics: %w: change metrics.listen in %s", err, ConfigPath(options.Home, options.Role))
		}
		d.Log.Info("serving /metrics and /healthz", "address", listener.Addr().String())
		group.Go(func() error {
			if err := d.serve(running, listener, registry); err != nil {
				d.Log.Error("going on without /metrics and /healthz", "error", err)
			}
			return nil
		})
	}
	d.Log.Info("started", "chain", options.ChainID, "account", d.Account.Address(), "home", d.Home)
	group.Go(func() error {
		if !options.Unbonded {
			d.monitor.run(running)
		}
		return nil
	})
	group.Go(func() error {
		defer stop()
		if err := work(running, d); running.Err() == nil || !errors.Is(err, context.Canceled) {
			return err
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return err
	}
	d.Log.Info("stopped")
	return nil
}

func assemble(options Options, registry *prometheus.Registry) (*Daemon, error) {
	spool := newSpool(options.LogOutput)
	log, err := options.Config.Log.logger(spool)
	if err != nil {
		return nil, err
	}
	d := &Daemon{
		Home: options.Home, Account: options.Account, Log: log.With("role", options.Role), role: options.Role, suites: options.Suites, spool: spool,
		Metrics: prometheus.WrapRegistererWithPrefix("cumulus_"+options.Role+"_", registry),
	}
	if !options.Unbonded {
		if d.Key, err = LoadChannelKey(options.Home, options.Role); err != nil {
			return nil, err
		}
	}
	if d.Chain, err = chain.New(chain.Config{ChainID: options.ChainID, Nodes: options.Config.Chain.Nodes, Log: d.Log}); err != nil {
		return nil, err
	}
	if d.Sender, err = chain.NewSender(d.Chain, d.Account, options.Config.Chain.GasPrice); err != nil {
		return nil, err
	}
	if err := d.Sender.RaiseFeesUpTo(options.Config.Chain.MaxGasPrice); err != nil {
		return nil, fmt.Errorf("chain.max_gas_price: %w", err)
	}
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	d.monitor = newMonitor(d)
	return d, nil
}

func (d *Daemon) serve(ctx context.Context, listener net.Listener, registry *prometheus.Registry) error {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	routes.HandleFunc("GET /healthz", d.monitor.serveHealth)
	server := &http.Server{
		Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		MaxHeaderBytes: 16 << 10, ErrorLog: slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serve metrics: %w", err)
	case <-ctx.Done():
		return server.Close()
	}
}
