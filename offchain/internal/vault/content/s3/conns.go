package s3

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"slices"
	"sync"
)

// waitingConns holds the connections that have no authenticated request in progress. When there are
// too many, the oldest is closed. So clients without the key can neither fill the memory nor keep others out.
type waitingConns struct {
	mutex sync.Mutex
	conns []net.Conn
}

type connKey struct{}

func connOf(r *http.Request) net.Conn { return r.Context().Value(connKey{}).(net.Conn) }

// admit adds a new connection, and puts it in the context for connOf.
func (w *waitingConns) admit(ctx context.Context, conn net.Conn) context.Context {
	w.enter(conn)
	return context.WithValue(ctx, connKey{}, conn)
}

func (w *waitingConns) observe(conn net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		w.leave(conn)
	}
}

func (w *waitingConns) enter(conn net.Conn) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.conns = append(w.conns, conn); len(w.conns) <= maxWaiting {
		return
	}
	oldest := w.conns[0]
	w.conns = slices.Delete(w.conns, 0, 1)
	if secure, ok := oldest.(*tls.Conn); ok { // Closing the TLS layer may block on the client.
		oldest = secure.NetConn()
	}
	_ = oldest.Close() // It fails only if it is closed already.
}

func (w *waitingConns) leave(conn net.Conn) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if at := slices.Index(w.conns, conn); at >= 0 {
		w.conns = slices.Delete(w.conns, at, at+1)
	}
}
