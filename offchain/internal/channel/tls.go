package channel

import (
	"context"
	"crypto/tls"
	"net"
	"sync"

	"google.golang.org/grpc/credentials"
)

func serverTLS(id Identity) *tls.Config {
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		Certificates:           []tls.Certificate{id.certificate},
		SessionTicketsDisabled: true,
	}
}

// clientTLS replaces the web's certificate authorities with check. The
// handshake still proves that the server has the certificate's private key.
func clientTLS(check func(pin [32]byte) error) *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS13,
		InsecureSkipVerify: true, // VerifyConnection checks the pin.
		VerifyConnection: func(state tls.ConnectionState) error {
			return check(pinOf(state.PeerCertificates[0]))
		},
	}
}

// session is what one connection's calls share.
type session struct {
	credentials.TLSInfo
	// socket is closed to end them all.
	socket   net.Conn
	activity *activity

	mu sync.Mutex
	// header is the caller's proof: on the client the one it made, on the server
	// the last one that verified, which was of account.
	header, account string
}

// transport is gRPC's TLS with a session for each connection, and with a few
// system calls for each write in place of one for each 16 KiB record.
type transport struct {
	credentials.TransportCredentials
	// activity is shared by all the connections of a client. On a server it is nil,
	// and each connection gets its own.
	activity *activity
}

func (t transport) ClientHandshake(ctx context.Context, authority string, socket net.Conn) (net.Conn, credentials.AuthInfo, error) {
	below := &gatherConn{watchedConn: watchedConn{socket, t.activity}}
	conn, info, err := t.TransportCredentials.ClientHandshake(ctx, authority, below)
	return established(conn, below, info, err)
}

func (t transport) ServerHandshake(socket net.Conn) (net.Conn, credentials.AuthInfo, error) {
	below := &gatherConn{watchedConn: watchedConn{socket, new(activity)}}
	conn, info, err := t.TransportCredentials.ServerHandshake(below)
	return established(conn, below, info, err)
}

func (t transport) Clone() credentials.TransportCredentials {
	return transport{t.TransportCredentials.Clone(), t.activity}
}

func established(conn net.Conn, below *gatherConn, info credentials.AuthInfo, err error) (net.Conn, credentials.AuthInfo, error) {
	if err != nil {
		return nil, nil, err
	}
	tlsInfo, ok := info.(credentials.TLSInfo)
	if !ok {
		return nil, nil, errNoSession
	}
	return flushConn{conn, below}, &session{TLSInfo: tlsInfo, socket: below.Conn, activity: below.activity}, nil
}

// flushConn sits above TLS and sends the records of one write together.
type flushConn struct {
	net.Conn
	below *gatherConn
}

func (c flushConn) Write(p []byte) (int, error) {
	c.below.gather()
	n, err := c.Conn.Write(p)
	if flushErr := c.below.flush(); flushErr != nil {
		return 0, flushErr
	}
	return n, err
}

// gatherConn sits below TLS and holds back what is written between gather and flush.
type gatherConn struct {
	watchedConn
	mu   sync.Mutex
	held *[]byte
}

var gatherBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (c *gatherConn) gather() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held, _ = gatherBuffers.Get().(*[]byte)
}

func (c *gatherConn) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held == nil {
		return c.watchedConn.Write(p)
	}
	*c.held = append(*c.held, p...)
	return len(p), nil
}

func (c *gatherConn) flush() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	held := c.held
	c.held = nil
	_, err := c.watchedConn.Write(*held)
	*held = (*held)[:0]
	gatherBuffers.Put(held)
	return err
}
