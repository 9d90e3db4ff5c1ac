package channel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime/debug"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/peer"
)

const (
	// uploadWindow is how far a client may run ahead of the call that reads it.
	uploadWindow = 2 << 20
	// streamsPerConnection makes a client queue its further calls.
	streamsPerConnection = 256
	// drainTime is how long running calls may go on after the order to stop.
	drainTime = 2 * time.Second
)

// Limits bound what callers can make a server hold. A call over a limit is
// refused before its request is read. One caller gets half of each kind of slot.
type Limits struct {
	// MessageSize is in bytes, and at least MinMessageLimit.
	MessageSize int
	// Connections over this number push out the one that has been silent longest.
	Connections int
	// Uploads are shared by all. Repairs have a pool of their own, 50% of this.
	Uploads int
	// Fetches, Proofs and repairs are for customers. Newcomers have pools 25% of the size.
	Fetches int
	Proofs  int
	// Requests counts all other calls. Customers have one pool of this size, and others a second.
	Requests int
	// Stall is how long a call may wait for a message while its connection carries
	// no data. Then the connection is closed.
	Stall time.Duration
}

// DefaultLimits suit a server with 500 MB of memory.
func DefaultLimits() Limits {
	return Limits{MessageSize: 2 << 20, Connections: 512, Uploads: 8, Fetches: 64, Proofs: 128, Requests: 32, Stall: time.Minute}
}

// Server serves a Handler.
type Server struct {
	Identity Identity
	Handler  Handler
	Limits   Limits
	// Observe, if set, hears of each call that ends. The caller is empty if it
	// failed to prove who it is.
	Observe func(method, caller string, err error)
}

// Serve answers calls until ctx ends, and returns once no Handler method runs.
// It closes the listener.
func (s Server) Serve(ctx context.Context, listener net.Listener) error {
	server := grpc.NewServer(
		grpc.Creds(transport{TransportCredentials: credentials.NewTLS(serverTLS(s.Identity))}),
		grpc.ForceServerCodecV2(codec{}),
		grpc.MaxRecvMsgSize(s.Limits.MessageSize),
		grpc.MaxHeaderListSize(maxHeaderSize),
		grpc.MaxConcurrentStreams(streamsPerConnection),
		grpc.ConnectionTimeout(connectTimeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingInterval, Timeout: transferPingTimeout}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: pingInterval / 2, PermitWithoutStream: true}),
		grpc.StaticStreamWindowSize(uploadWindow),
		grpc.StaticConnWindowSize(4*uploadWindow),
		grpc.WriteBufferSize(writeBufferSize),
		grpc.ReadBufferSize(0), // TLS has a buffer already.
		experimental.BufferPool(frames),
		grpc.WaitForHandlers(true),
	)
	server.RegisterService(s.describe(), nil)
	sockets := limitListener(listener, s.Limits.Connections)
	served := make(chan error, 1)
	go func() { served <- server.Serve(sockets) }()
	select {
	case err := <-served:
		server.Stop()
		return err
	case <-ctx.Done():
	}
	defer time.AfterFunc(drainTime, sockets.closeAll).Stop()
	server.GracefulStop()
	if err := <-served; !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// describe registers every method as a stream, which changes nothing on the
// wire. For a unary method gRPC would read the request before it is admitted.
func (s Server) describe() *grpc.ServiceDesc {
	var (
		uploads  = newSlots("uploads", s.Limits.Uploads)
		requests = newSlots("requests", s.Limits.Requests)
		visitors = newSlots("requests", s.Limits.Requests)
		anyone   = pools{Stranger: visitors, Newcomer: visitors, Customer: requests}
	)
	description := &grpc.ServiceDesc{ServiceName: service}
	for _, m := range []method{
		{"Check", (*call).check, anyone},
		{"Begin", (*call).begin, anyone},
		{"Upload", (*call).upload, pools{Newcomer: uploads, Customer: uploads}},
		{"Commit", (*call).commit, anyone},
		{"Renew", (*call).renew, pools{Newcomer: visitors, Customer: requests}},
		{"Fetch", (*call).fetch, reserved("fetches", s.Limits.Fetches)},
		{"Repair", (*call).repair, reserved("repairs", (s.Limits.Uploads+1)/2)},
		{"Prove", (*call).prove, reserved("proofs", s.Limits.Proofs)},
		{"Kept", (*call).kept, anyone},
		{"BeginMember", (*call).beginMember, anyone},
		{"SignMembers", (*call).signMembers, anyone},
		{"Leaves", (*call).leaves, anyone},
		{"Damage", (*call).damage, anyone},
	} {
		description.Streams = append(description.Streams, grpc.StreamDesc{
			StreamName: m.name, ClientStreams: true, ServerStreams: true,
			Handler: func(_ any, stream grpc.ServerStream) error {
				c := &call{Handler: s.Handler, ServerStream: stream}
				err := s.run(m, c)
				if s.Observe != nil {
					s.Observe(m.name, c.caller, err)
				}
				trailer, err := encodeError(err)
				stream.SetTrailer(trailer)
				return err
			},
		})
	}
	return description
}

type method struct {
	name  string
	serve func(*call) error
	pools pools
}

func (s Server) run(m method, c *call) (err error) {
	// One caller's request must not stop the proofs of every deal.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	from, _ := peer.FromContext(c.Context())
	connection, ok := from.AuthInfo.(*session)
	if !ok {
		return errNoSession
	}
	if c.caller, err = connection.authenticate(c.Context()); err != nil {
		return err
	}
	pool := m.pools[s.Handler.Standing(c.caller)]
	if pool == nil {
		return fmt.Errorf("%w: the server holds no file for %s", ErrDenied, c.caller)
	}
	if err := pool.take(c.caller); err != nil {
		return err
	}
	defer pool.release(c.caller)

	// Only closing the connection frees what is queued for a peer that does not read.
	c.watch = func(move func(any) error, v any) error {
		defer connection.activity.afterStall(s.Limits.Stall, func() { hangUp(connection.socket) })()
		return move(v)
	}
	if err = m.serve(c); errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: the call has no request", ErrRefused)
	}
	return err
}
