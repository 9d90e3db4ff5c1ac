// Package link is an owner's connection to a server: it tries again after a
// temporary failure, and no server can make it hang.
package link

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	firstBackoff, maxBackoff = 50 * time.Millisecond, time.Second
	// checkTimeout bounds the wait for a server's answer to a quote.
	checkTimeout = 20 * time.Second
	// slowRead is the bytes a second at which a server may check a file before it signs for it.
	slowRead = 10 << 20
)

// Link is a connection to a server. It is safe for concurrent use.
type Link struct {
	*channel.Client
	address string
	timeout time.Duration
	// reached is whether the server has answered. Until then, a server that
	// cannot be reached is reported at once rather than tried again.
	reached atomic.Bool
}

// Dial prepares a link, which the caller closes. timeout is how long the server may stall.
func Dial(server types.Provider, caller channel.Signer, timeout time.Duration) (*Link, error) {
	client, err := channel.Dial(server.Server.Endpoint, server.Server.TLSPin, caller)
	if err != nil {
		return nil, err
	}
	return &Link{Client: client, address: server.Address, timeout: timeout}, nil
}

// Reached notes that the server has answered on another link.
func (l *Link) Reached() { l.reached.Store(true) }

// Consent asks whether the server would accept an offer.
func (l *Link) Consent(ctx context.Context, offer types.Offer) error {
	return l.persist(ctx, min(l.timeout, checkTimeout), func(ctx context.Context, _ *Watchdog) error { return l.Check(ctx, offer) })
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

// Persist runs an exchange with the server again after each temporary failure.
// While the exchange does not advance, Persist gives up on a silent server after
// the timeout, on a failing one after a sixth of it, and on a busy one after
// five times as long.
func (l *Link) Persist(ctx context.Context, exchange func(context.Context, *Watchdog) error) error {
	return l.persist(ctx, l.timeout, exchange)
}

func (l *Link) persist(ctx context.Context, timeout time.Duration, exchange func(context.Context, *Watchdog) error) error {
	w := &Watchdog{link: l, timeout: timeout, since: time.Now()}
	for backoff := firstBackoff; ; backoff = min(2*backoff, maxBackoff) {
		attempt, cancel := context.WithCancelCause(ctx)
		w.timer = time.AfterFunc(timeout, func() { cancel(&StallError{l.address, timeout}) })
		err := exchange(attempt, w)
		w.timer.Stop()
		if err != nil && attempt.Err() != nil {
			err = context.Cause(attempt)
		}
		cancel(nil)

		if !errors.Is(err, channel.ErrUnreachable) {
			l.Reached()
		}
		patience := timeout / 6
		if errors.Is(err, channel.ErrBusy) {
			patience = 5 * timeout
		}
		if !channel.Temporary(err) || !l.reached.Load() || time.Since(w.since) > patience {
			return err
		}
		if !wait.For(ctx, backoff) {
			return context.Cause(ctx)
		}
	}
}

// Watchdog ends an exchange that has stopped moving.
type Watchdog struct {
	link    *Link
	timeout time.Duration
	timer   *time.Timer
	since   time.Time
}

// Advanced notes that the exchange got further than any run of it before.
func (w *Watchdog) Advanced() {
	w.timer.Reset(w.timeout)
	w.since = time.Now()
	w.link.Reached()
}

// AllowReading gives the server time to read stored bytes before it answers.
func (w *Watchdog) AllowReading(size int64) {
	w.timer.Reset(w.timeout + time.Duration(size/slowRead)*time.Second)
}

// StallError is a server that neither answers nor hangs up.
type StallError struct {
	Server string
	Waited time.Duration
}

func (e *StallError) Error() string {
	return fmt.Sprintf("server %s stalled: nothing moved for %s", e.Server, e.Waited)
}
