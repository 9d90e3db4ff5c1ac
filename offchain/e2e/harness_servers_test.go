package e2e

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// firstOwnPort is the first port above the base that a localnet leaves to its test.
const firstOwnPort = 60

// A tappedServer is a server's daemon behind a tap, which listens at the registered endpoint and passes each connection on.
type tappedServer struct {
	harness.Server
	// name is that of its home.
	name string
	// received and sent count the bytes on the wire.
	received, sent atomic.Int64
	// gate, unless it is 0, is the value of received at which the tap stops reading.
	gate atomic.Int64
	// daemon is where the daemon listens. Connections go to detour instead, if that is set.
	daemon string
	detour atomic.Pointer[string]
}

// startTappedServers returns a network whose servers are up, and whose auditor is starting.
func startTappedServers(t *testing.T, count int) (n *network, servers []*tappedServer) {
	n = startChain(t, count)
	for i, s := range n.Servers {
		tapped := &tappedServer{Server: s, name: filepath.Base(s.Home), daemon: fmt.Sprint("127.0.0.1:", n.basePort+firstOwnPort+i)}
		config := server.DefaultConfig()
		require.NoError(t, daemon.InitConfig(s.Home, server.Role, &config, func() error {
			config.Network.Endpoint, config.Network.Listen = config.Network.Listen, tapped.daemon
			return nil
		}))
		listener, err := net.Listen("tcp", config.Network.Endpoint)
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, listener.Close()) })
		go func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				go tapped.relay(t.Context(), conn)
			}
		}()
		n.start(tapped.name)
		servers = append(servers, tapped)
	}
	n.start("auditor")
	for _, s := range servers {
		n.awaitServer(s)
	}
	return n, servers
}

func (n *network) awaitServer(s *tappedServer) {
	registered := *n.provider(s.Address).Server
	n.eventually(s.name, func() bool { return server.CheckEndpoint(n.Context(), registered) == nil })
}

// relay returns when either side has closed its connection.
func (s *tappedServer) relay(ctx context.Context, caller net.Conn) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = caller.Close() })
	address := s.daemon
	if detour := s.detour.Load(); detour != nil {
		address = *detour
	}
	callee, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	context.AfterFunc(ctx, func() { _ = callee.Close() })
	go func() {
		defer hangUp()
		_, _ = io.Copy(writerFunc(func(p []byte) (int, error) {
			s.sent.Add(int64(len(p)))
			return caller.Write(p)
		}), callee)
	}()
	_, _ = io.Copy(writerFunc(func(p []byte) (int, error) {
		for s.atGate() && ctx.Err() == nil {
			time.Sleep(20 * time.Millisecond)
		}
		s.received.Add(int64(len(p)))
		return callee.Write(p)
	}), caller)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// stallAfter lets so many more bytes through to the server, until the gate is set to 0.
func (s *tappedServer) stallAfter(bytes int64) { s.gate.Store(s.received.Load() + bytes) }

func (s *tappedServer) atGate() bool {
	gate := s.gate.Load()
	return gate != 0 && s.received.Load() >= gate
}

// folderOf is where the server keeps a file's chunks.
func (s *tappedServer) folderOf(file por.FileID) string {
	return filepath.Join(s.Home, "store", "v1", fmt.Sprintf("%x", file))
}

// traffic is the bytes that servers have received and sent.
type traffic struct{ received, sent int64 }

// measure returns what each server has received and sent while work ran.
func measure(servers []*tappedServer, work func()) (each []traffic) {
	for _, s := range servers {
		each = append(each, traffic{s.received.Load(), s.sent.Load()})
	}
	work()
	for i, s := range servers {
		each[i] = traffic{s.received.Load() - each[i].received, s.sent.Load() - each[i].sent}
	}
	return each
}

func sum(each []traffic) (total traffic) {
	for _, t := range each {
		total = traffic{total.received + t.received, total.sent + t.sent}
	}
	return total
}

// withhold makes a server refuse every call under its own TLS key, until the test ends.
// Its daemon runs on, and does all that the chain asks of it.
func (n *network) withhold(s *tappedServer) {
	identity, err := server.LoadIdentity(s.Home)
	require.NoError(n, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(n, err)
	var serving sync.WaitGroup
	serving.Go(func() {
		wire := channel.Server{Identity: identity, Handler: withholder{}, Limits: channel.DefaultLimits()}
		if err := wire.Serve(n.Context(), listener); err != nil && !errors.Is(err, net.ErrClosed) {
			n.Error(err)
		}
	})
	address := listener.Addr().String()
	s.detour.Store(&address)
	n.Cleanup(func() {
		s.detour.Store(nil)
		serving.Wait()
	})
}

// withholder claims that it holds nothing for anyone, so that the channel denies every fetch. It refuses the calls that a stranger may make.
type withholder struct{ channel.Handler }

func (withholder) Standing(string) channel.Standing { return channel.Stranger }

func (withholder) Kept(string, por.FileID) time.Duration { return 0 }

func (withholder) Damage(string, []byte, int) ([]channel.DamagedFile, error) { return nil, nil }

func (withholder) Check(context.Context, string, types.Offer) error { return channel.ErrRefused }
