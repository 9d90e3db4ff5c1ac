package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server/answer"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

const (
	// housekeepingInterval is how often receipts are followed and files collected.
	housekeepingInterval = time.Second
	// inspectInterval is how often the store and the registration are checked.
	inspectInterval = 10 * time.Second
	// probeInterval is how often the catalog's disk gets a test write.
	probeInterval = 30 * time.Second
)

// Monitor hears how the server is doing, as *daemon.Daemon does.
type Monitor interface {
	Observe(daemon.Progress)
	SetProblem(topic string, problem error)
	SetWarning(topic string, warning error)
}

// Run is the server's daemon. It returns when ctx ends.
func Run(ctx context.Context, d *daemon.Daemon, config Config) (err error) {
	identity, err := LoadIdentity(d.Home)
	if err != nil {
		return err
	}
	files, err := OpenHoldings(ctx, d.Home, config.Store)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, files.Close()) }()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", config.Network.Listen)
	if err != nil {
		return fmt.Errorf("%w: change network.listen in %s", err, daemon.ConfigPath(d.Home, Role))
	}
	s := New(files, Options{Config: config, Address: d.Account.Address(), Key: d.Key, Chain: d.Chain, Fees: d.Sender, Hindrance: d.Hindrance, Log: d.Log, Metrics: d.Metrics})
	endpoint, _ := config.Endpoint() // Without one there is none to compare.
	d.Expect(daemon.Listing{Price: config.Price.Price(), Endpoint: endpoint})
	d.Log.Info("serving", "address", listener.Addr().String(), "store", config.Store.Location, "files", s.Catalog.Usage().Files)
	limiting, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		for s.limitMemory(); wait.For(limiting, inspectInterval); {
			s.limitMemory()
		}
	}()
	return s.serve(ctx, listener, identity, d.Sender, d)
}

func (s *Server) serve(ctx context.Context, listener net.Listener, identity channel.Identity, sender answer.Sender, monitor Monitor) error {
	if err := s.Catalog.Tidy(); err != nil {
		s.Log.Warn("cannot tidy the catalog", "error", err)
	}
	monitor.SetProblem("store", holdings.ErrNotWhole)
	ctx, stop := context.WithCancel(ctx)
	var loops sync.WaitGroup
	defer loops.Wait()
	defer stop()

	var height atomic.Int64
	loops.Go(func() {
		s.AnswerChallenges(ctx, sender, func(now, deadline int64) {
			height.Store(now)
			monitor.Observe(daemon.Progress{Height: now, Deals: int(s.Catalog.Usage().Deals), Deadline: deadline})
		})
	})
	loops.Go(func() { s.SendComplaints(ctx, sender) })
	loops.Go(func() { s.watchEndpoint(ctx, monitor) })
	loops.Go(func() { s.keeper.ScrubInTurn(ctx) })
	repeat := func(topic string, every time.Duration, task func(context.Context) error) {
		loops.Go(func() { s.repeat(ctx, monitor, topic, every, task) })
	}
	repeat("receipts", housekeepingInterval, func(ctx context.Context) error { return s.keeper.Follow(ctx, height.Load()) })
	repeat("deletion", housekeepingInterval, s.keeper.Collect)
	repeat("migration", housekeepingInterval, s.keeper.Migrate)
	repeat("files", housekeepingInterval, func(context.Context) error { return s.keeper.Damage() })
	repeat("catalog", housekeepingInterval, func(context.Context) error { return errors.Join(s.keeper.Missing(), s.CheckCatalog()) })
	repeat("store", inspectInterval, s.inspectStore)
	repeat("catalog disk", probeInterval, func(context.Context) error { return s.ProbeCatalog() })
	repeat("disk", housekeepingInterval, func(context.Context) error { return s.Hung() })
	repeat("registration", inspectInterval, func(ctx context.Context) error { return s.inspectRegistration(ctx, identity) })

	wire := channel.Server{Identity: identity, Handler: s, Limits: s.config.Limits.Wire(), Observe: s.observeCall}
	return wire.Serve(ctx, listener)
}

// repeat runs a task until ctx ends. While the task fails the daemon is
// unhealthy, and it runs often.
func (s *Server) repeat(ctx context.Context, monitor Monitor, topic string, every time.Duration, task func(context.Context) error) {
	for failing := false; ; {
		err := task(ctx)
		if ctx.Err() != nil {
			return
		}
		monitor.SetProblem(topic, err)
		if err != nil && !failing {
			s.Log.Warn("unhealthy", "topic", topic, "error", err)
		} else if err == nil && failing {
			s.Log.Info("healthy again", "topic", topic)
		}
		pause := every
		if failing = err != nil; failing {
			pause = housekeepingInterval
		}
		if !wait.For(ctx, pause) {
			return
		}
	}
}

func (s *Server) inspectStore(ctx context.Context) error {
	if err := s.keeper.Ready(ctx); err != nil {
		return err
	}
	if err := s.CheckStore(ctx); err != nil {
		return err
	}
	return s.CheckFree(0)
}

func (s *Server) inspectRegistration(ctx context.Context, identity channel.Identity) error {
	provider, err := s.Registration(ctx)
	if errors.Is(err, channel.ErrRefused) || err == nil && !bytes.Equal(provider.Server.TLSPin, identity.Pin()) {
		return errors.New("the chain does not have this server's keys: run `cumulusd server register`")
	}
	return err
}
