package owner

import (
	"context"
	"errors"
	"fmt"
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

// link is a connection to a server, which no server can make hang.
type link struct {
	*channel.Client
	address string
	timeout time.Duration
	// reached is whether the server has answered. Until then, a server that
	// cannot be reached is reported at once rather than tried again.
	reached bool
}

func (c *Client) dial(server types.Provider) (*link, error) {
	client, err := channel.Dial(server.Server.Endpoint, server.Server.TLSPin, c.account.Identify)
	return &link{Client: client, address: server.Address, timeout: c.config.Timeout}, err
}

// dialDeal connects to where a deal's server is registered now.
func (c *Client) dialDeal(ctx context.Context, deal types.Deal) (*link, error) {
	server, err := c.provider(ctx, deal.Server, types.PartyServer)
	if err != nil {
		return nil, err
	}
	return c.dial(server)
}

// check asks a server whether it would accept an offer.
func (c *Client) check(ctx context.Context, server types.Provider, offer types.Offer) (err error) {
	l, err := c.dial(server)
	if err != nil {
		return err
	}
	defer closeInto(&err, l)
	l.timeout = min(l.timeout, checkTimeout)
	return l.persist(ctx, func(ctx context.Context, _ *watchdog) error { return l.Check(ctx, offer) })
}

// persist runs an exchange with the server again after each temporary failure.
// While the exchange does not advance, persist gives up on a silent server after
// the timeout, on a failing one after a sixth of it, and on a busy one after
// five times as long.
func (l *link) persist(ctx context.Context, exchange func(context.Context, *watchdog) error) error {
	w := &watchdog{link: l, since: time.Now()}
	for backoff := firstBackoff; ; backoff = min(2*backoff, maxBackoff) {
		attempt, cancel := context.WithCancelCause(ctx)
		w.timer = time.AfterFunc(l.timeout, func() { cancel(&stallError{l.address, l.timeout}) })
		err := exchange(attempt, w)
		w.timer.Stop()
		if err != nil && attempt.Err() != nil {
			err = context.Cause(attempt)
		}
		cancel(nil)

		l.reached = l.reached || !errors.Is(err, channel.ErrUnreachable)
		patience := l.timeout / 6
		if errors.Is(err, channel.ErrBusy) {
			patience = 5 * l.timeout
		}
		if !channel.Temporary(err) || !l.reached || time.Since(w.since) > patience {
			return err
		}
		if !wait.For(ctx, backoff) {
			return context.Cause(ctx)
		}
	}
}

// watchdog ends an exchange that has stopped moving.
type watchdog struct {
	link  *link
	timer *time.Timer
	since time.Time
}

// advanced notes that the exchange got further than any run of it before.
func (w *watchdog) advanced() {
	w.timer.Reset(w.link.timeout)
	w.since, w.link.reached = time.Now(), true
}

// allowReading gives the server time to read stored bytes before it answers.
func (w *watchdog) allowReading(size int64) {
	w.timer.Reset(w.link.timeout + time.Duration(size/slowRead)*time.Second)
}

// stallError is a server that neither answers nor hangs up.
type stallError struct {
	server string
	waited time.Duration
}

func (e *stallError) Error() string {
	return fmt.Sprintf("server %s stalled: nothing moved for %s", e.server, e.waited)
}
