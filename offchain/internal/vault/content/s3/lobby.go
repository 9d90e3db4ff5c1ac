package s3

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"slices"
	"sync"
)

// lobby holds the connections on which no signed request is being served. When it is full, the one that
// has been there longest is closed: so those without the key can neither fill the memory nor keep others out by staying.
type lobby struct {
	mutex sync.Mutex
	conns []net.Conn
}

type connKey struct{}

func connOf(r *http.Request) net.Conn { return r.Context().Value(connKey{}).(net.Conn) }

// admit takes a new connection, which connOf then finds.
func (l *lobby) admit(ctx context.Context, conn net.Conn) context.Context {
	l.enter(conn)
	return context.WithValue(ctx, connKey{}, conn)
}

func (l *lobby) observe(conn net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		l.leave(conn)
	}
}

func (l *lobby) enter(conn net.Conn) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.conns = append(l.conns, conn); len(l.conns) <= maxWaiting {
		return
	}
	oldest := l.conns[0]
	l.conns = slices.Delete(l.conns, 0, 1)
	if secure, ok := oldest.(*tls.Conn); ok { // Its own Close may wait for the client.
		oldest = secure.NetConn()
	}
	_ = oldest.Close() // It fails only if it is closed already.
}

func (l *lobby) leave(conn net.Conn) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if at := slices.Index(l.conns, conn); at >= 0 {
		l.conns = slices.Delete(l.conns, at, at+1)
	}
}
