// Package link is an owner's connection to a server. It tries again after a
// temporary failure, and gives up on a server with which no data moves.
package link

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	firstBackoff, maxBackoff = 50 * time.Millisecond, time.Second
	// minRetries is how often a failing exchange is tried again, however long each try took.
	minRetries = 4
	// checkTimeout bounds the wait for a server's answer to a quote.
	checkTimeout = 20 * time.Second
	// slowRead is the bytes a second at which a server may check a file before it signs for it.
	slowRead = 10 << 20
)

// Link is a connection to a server. It is safe for concurrent use.
type Link struct {
	*channel.Client
	// Notice, if set, is told in a sentence when an exchange is very slow. It may be
	// called from any goroutine, and must be set before the link is used.
	Notice func(text string)
	// Line is shared with the process's other links.
	Line *Line

	address string
	timeout time.Duration
	// reached is whether the server has answered. Until then, a server that
	// cannot be reached is reported at once rather than tried again.
	reached atomic.Bool
	// watched is when a watchdog last looked at the connection, in Unix nanoseconds.
	watched atomic.Int64
	// pauses counts the times that the process was suspended during an exchange.
	pauses atomic.Uint64
}

// Dial prepares a link, which the caller closes. timeout is how long an exchange
// may go on while no data moves.
func Dial(server types.Provider, caller channel.Signer, timeout time.Duration) (*Link, error) {
	return defaultLine.Dial(server, caller, timeout)
}

// Dial prepares a link that shares this line.
func (l *Line) Dial(server types.Provider, caller channel.Signer, timeout time.Duration) (*Link, error) {
	var wrap func(net.Conn) net.Conn
	if l.throttle != nil {
		wrap = l.throttle.wrap
	}
	client, err := channel.DialForTransfers(server.Server.Endpoint, server.Server.TLSPin, caller, wrap)
	if err != nil {
		return nil, err
	}
	return &Link{Client: client, Line: l, address: server.Address, timeout: timeout}, nil
}

// Reached notes that the server has answered on another link.
func (l *Link) Reached() { l.reached.Store(true) }

// Consent asks whether the server would accept an offer.
func (l *Link) Consent(ctx context.Context, offer types.Offer) error {
	return l.PersistWithin(ctx, min(l.timeout, checkTimeout), func(ctx context.Context, _ *Watchdog) error { return l.Check(ctx, offer) })
}

// Renewal asks for a receipt for a new deal over a file that the server holds.
func (l *Link) Renewal(ctx context.Context, offer types.Offer) (receipt types.Receipt, err error) {
	err = l.Persist(ctx, func(ctx context.Context, w *Watchdog) (err error) {
		w.AllowReading(int64(offer.File.StoredBytes(offer.Terms.Suite)))
		receipt, err = l.Renew(ctx, offer)
		return err
	})
	return receipt, err
}

// Persist runs an exchange with the server, and runs it again after each temporary
// failure. It gives up on a server with which no data has moved for the link's
// timeout. Unless the exchange advances, it gives up on a server that keeps failing
// after a sixth of that time, and on a busy one after five times as long. Time
// during which the process was suspended does not count.
func (l *Link) Persist(ctx context.Context, exchange func(context.Context, *Watchdog) error) error {
	return l.PersistWithin(ctx, l.timeout, exchange)
}

// PersistWithin is Persist with another timeout than the link's.
func (l *Link) PersistWithin(ctx context.Context, timeout time.Duration, exchange func(context.Context, *Watchdog) error) error {
	w := l.watch(timeout)
	defer w.stop()
	for backoff := firstBackoff; ; backoff = min(2*backoff, maxBackoff) {
		err := w.attempt(ctx, exchange)
		if !errors.Is(err, channel.ErrUnreachable) {
			l.Reached()
		}
		if !channel.Temporary(err) || !w.allowsRetry(err) {
			return err
		}
		if !wait.For(ctx, backoff) {
			return context.Cause(ctx)
		}
	}
}
