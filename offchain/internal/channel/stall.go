package channel

import (
	"net"
	"slices"
	"sync/atomic"
	"time"
)

// On a slow link one message can take many minutes. So neither side limits the
// time of a message: a call has stalled only when its connection carries no data.

const (
	// minData is the size from which a read or a write counts as data. Pings and the
	// other control frames are smaller, and they go on even when a peer has hung.
	minData = 256
	// maxWrite is the most that one system call writes, so that a slow write shows progress.
	maxWrite = 64 << 10
)

// activity counts the times that data has moved on a connection.
type activity struct{ count atomic.Uint64 }

func (a *activity) note() { a.count.Add(1) }

// afterStall calls onStall once no data has moved for about limit, unless stop is called first.
func (a *activity) afterStall(limit time.Duration, onStall func()) (stop func()) {
	const checks = 8
	stopped, seen := make(chan struct{}), a.count.Load()
	// Most messages are done before the first check, and so never need a goroutine.
	first := time.AfterFunc(limit/checks, func() {
		for idle := 0; ; {
			if now := a.count.Load(); now != seen {
				seen, idle = now, 0
			} else if idle++; idle == checks {
				onStall()
				return
			}
			select {
			case <-stopped:
				return
			case <-time.After(limit / checks):
			}
		}
	})
	return func() {
		first.Stop()
		close(stopped)
	}
}

// watchedConn notes the data that passes through a socket.
type watchedConn struct {
	net.Conn
	activity *activity
}

func (c watchedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n >= minData {
		c.activity.note()
	}
	return n, err
}

func (c watchedConn) Write(p []byte) (written int, err error) {
	for part := range slices.Chunk(p, maxWrite) {
		n, err := c.Conn.Write(part)
		if written += n; err != nil {
			return written, err
		}
		if n >= minData {
			c.activity.note()
		}
	}
	return written, nil
}

// Activity returns a number that grows whenever data moves to or from the server, in any call.
func (c *Client) Activity() uint64 { return c.activity.count.Load() }

// Disconnect closes the present connection, if there is one. The calls on it fail
// with ErrUnreachable, and the next call connects again.
func (c *Client) Disconnect() {
	if socket := c.socket.Swap(nil); socket != nil {
		hangUp(*socket)
	}
}
