package network

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// links holds one connection to each server.
type links struct {
	mu   sync.Mutex
	open map[string]serverLink
}

// serverLink is a link with the registration of its server.
type serverLink struct {
	*link.Link
	registered types.Provider
}

// connect returns the link to a server's registered endpoint. If no node answers,
// it uses the last endpoint that it knows.
func (n *Network) connect(ctx context.Context, address string) (serverLink, error) {
	provider, err := n.provider(ctx, address)
	if provider.Server == nil {
		return serverLink{}, cmp.Or[error](err, &serverError{address, placement.ErrSilent, errors.New("it is no longer registered")})
	}
	n.links.mu.Lock()
	defer n.links.mu.Unlock()
	l, found := n.links.open[address]
	if found && l.registered.Server.Endpoint == provider.Server.Endpoint && bytes.Equal(l.registered.Server.TLSPin, provider.Server.TLSPin) {
		return serverLink{l.Link, provider}, nil
	}
	fresh, err := n.line.Dial(provider, n.account.Identify, stallTimeout)
	if err != nil {
		return serverLink{}, err
	}
	fresh.Notice = n.config.Notice
	if found {
		err = l.Close()
	}
	n.links.open[address] = serverLink{fresh, provider}
	return n.links.open[address], err
}

func (l *links) close() (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, open := range l.open {
		err = errors.Join(err, open.Close())
	}
	clear(l.open)
	return err
}

// serverError is a failure for which a server is to blame. kind is one of placement's errors.
type serverError struct {
	server      string
	kind, cause error
}

func (e *serverError) Error() string {
	if text := e.cause.Error(); strings.HasPrefix(text, "server "+e.server) {
		return text
	}
	return fmt.Sprintf("server %s: %v", e.server, e.cause)
}

func (e *serverError) Unwrap() []error { return []error{e.kind, e.cause} }

// faults maps the errors of an exchange with a server to placement's errors.
var faults = []struct {
	kind   error
	causes []error
}{
	{placement.ErrFull, []error{channel.ErrNoSpace}},
	{placement.ErrMissing, []error{channel.ErrNotFound}},
	{placement.ErrDamaged, []error{channel.ErrLost, errDamaged, layout.ErrBeyondRepair}},
	{placement.ErrSilent, []error{channel.ErrUnreachable, channel.ErrWrongKey, channel.ErrBusy, channel.ErrUnavailable, context.DeadlineExceeded}},
	{placement.ErrRefused, []error{channel.ErrRefused, channel.ErrDenied, channel.ErrExists, channel.ErrIncomplete, channel.ErrProtocol, market.ErrBadReceipt}},
}

// classify wraps the error of an exchange in a serverError if the server is to blame.
// It returns any other error unchanged.
func (l serverLink) classify(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil {
		return err
	}
	if _, stalled := errors.AsType[*link.StallError](err); stalled {
		return &serverError{l.registered.Address, placement.ErrSilent, err}
	}
	for _, fault := range faults {
		if slices.ContainsFunc(fault.causes, func(cause error) bool { return errors.Is(err, cause) }) {
			return &serverError{l.registered.Address, fault.kind, err}
		}
	}
	return err
}
