package link

import (
	"context"
	"net"
	"slices"

	"golang.org/x/time/rate"
)

const (
	// A connection gets at most a turnsPerSecond-th of a second's bytes at a time. So even
	// at the lowest rate, each of sixteen connections moves data every two seconds.
	turnsPerSecond = 8
	// maxTurn is the most bytes in a turn.
	maxTurn = 256 << 10
	// The kernel holds about a second's bytes of each connection, within these bounds.
	// From the upper one on, its own choice is no larger.
	minSocketBuffer, maxSocketBuffer = 32 << 10, 4 << 20
)

// throttle holds all the connections of a line to one rate in each direction.
type throttle struct {
	rate    int64
	in, out *rate.Limiter
}

func newThrottle(bytesPerSecond int64) *throttle {
	turn := int(min(bytesPerSecond/turnsPerSecond, maxTurn))
	return &throttle{bytesPerSecond, rate.NewLimiter(rate.Limit(bytesPerSecond), turn), rate.NewLimiter(rate.Limit(bytesPerSecond), turn)}
}

func (t *throttle) wrap(socket net.Conn) net.Conn {
	// A large buffer would take megabytes at full speed, and then leave the server without progress for minutes.
	if tcp, ok := socket.(*net.TCPConn); ok && t.rate < maxSocketBuffer {
		_ = tcp.SetReadBuffer(int(max(t.rate, minSocketBuffer))) // Without it, the limit holds on average.
	}
	c := &throttledConn{Conn: socket, throttle: t}
	c.open, c.close = context.WithCancel(context.Background())
	return c
}

// throttledConn is a socket that waits for its turns.
type throttledConn struct {
	net.Conn
	*throttle
	open  context.Context // It ends when the socket is closed.
	close context.CancelFunc
}

func (c *throttledConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p[:min(len(p), c.in.Burst())])
	if c.in.WaitN(c.open, n) != nil {
		return n, net.ErrClosed
	}
	return n, err
}

func (c *throttledConn) Write(p []byte) (written int, _ error) {
	for turn := range slices.Chunk(p, c.out.Burst()) {
		if c.out.WaitN(c.open, len(turn)) != nil {
			return written, net.ErrClosed
		}
		n, err := c.Conn.Write(turn)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

func (c *throttledConn) Close() error {
	c.close()
	return c.Conn.Close()
}
