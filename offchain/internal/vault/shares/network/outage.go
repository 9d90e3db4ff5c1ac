package network

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// recheckWait is how long callers wait to learn whether a node is back.
const recheckWait = 500 * time.Millisecond

// outage remembers that no node answered. A node that hangs makes each request wait
// for ten seconds, and a read must not wait that long for each server that it looks up.
type outage struct {
	// ping asks the chain for anything.
	ping func(context.Context) error

	mu sync.Mutex
	// cause is why the last request failed. It is nil while the chain answers.
	cause error
	// recheck is non-nil while a ping runs. It ends with the ping, or after recheckWait.
	recheck context.Context
}

// ask runs a request to the chain. During an outage it first pings the chain in the
// background, and returns the outage's cause unless the ping succeeds promptly.
func (o *outage) ask(ctx context.Context, request func() error) error {
	if recheck := o.startRecheck(ctx); recheck != nil {
		<-recheck.Done()
	}
	o.mu.Lock()
	err := o.cause
	o.mu.Unlock()
	if err != nil {
		return err
	}
	if err = request(); errors.Is(err, chain.ErrUnavailable) {
		o.mu.Lock()
		o.cause = err
		o.mu.Unlock()
	}
	return err
}

// startRecheck starts a ping unless one is running. It returns nil if there is no outage.
func (o *outage) startRecheck(ctx context.Context) context.Context {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.cause == nil || o.recheck != nil {
		return o.recheck
	}
	ctx = context.WithoutCancel(ctx) // The ping serves later callers too, and has its own timeout.
	recheck, done := context.WithTimeout(ctx, recheckWait)
	o.recheck = recheck
	go func() {
		defer done()
		err := o.ping(ctx)
		o.mu.Lock()
		defer o.mu.Unlock()
		o.cause, o.recheck = err, nil
	}()
	return recheck
}
