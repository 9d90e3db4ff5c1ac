package chain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

// reofferAfter is the number of blocks that may pass over a transaction before
// it is offered to every node again.
const reofferAfter = 2

// attempt is a signed transaction that a node may have.
type attempt struct {
	draft
	tx          cmttypes.Tx
	hash        string
	replaceable bool  // whether a second copy of its messages would do no harm
	signed      int64 // the height at which it was made

	// Only the tracker uses these.
	absent  int64     // it took effect in no block up to this height
	offered int64     // the height at which a node last took it
	snag    error     // why the node in use did not, the last time
	doubted time.Time // since when its sequence is used and no node says by what

	once   sync.Once
	done   chan struct{}
	result Result
	err    error
}

// track follows an attempt until it is finished. One goroutine follows them
// all, and lives while there are any.
func (s *Sender) track(ctx context.Context, a *attempt) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending = append(s.pending, a)
	if !s.tracking {
		s.tracking = true
		go s.follow(context.WithoutCancel(ctx))
	}
}

func (s *Sender) finish(a *attempt, result Result, err error) {
	a.once.Do(func() {
		a.result, a.err = result, err
		close(a.done)
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending = slices.DeleteFunc(s.pending, func(other *attempt) bool { return other == a })
}

// unfinished lists the pending attempts in sequence order.
func (s *Sender) unfinished() []*attempt {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedStableFunc(slices.Values(s.pending), func(a, b *attempt) int { return cmp.Compare(a.sequence, b.sequence) })
}

// recentGas sums the gas limits of the pending attempts of the last paceBlocks.
func (s *Sender) recentGas() (gas uint64) {
	since := s.client.seen() - paceBlocks
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, a := range s.pending {
		if a.signed > since {
			gas += a.gas
		}
	}
	return gas
}

// keepTracking tells the tracker whether it has work, and retires it if not.
func (s *Sender) keepTracking() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tracking = len(s.pending) > 0
	return s.tracking
}

func (s *Sender) follow(ctx context.Context) {
	for failing := false; wait.For(ctx, pollInterval) && s.keepTracking(); {
		err := s.review(ctx, s.unfinished())
		if err != nil && !failing {
			s.client.stillWaiting("a transaction cannot be followed: " + err.Error())
		}
		failing = err != nil
	}
}

// review decides each attempt's fate. The account's state, which every node has,
// shows which are in no block, as must be certain before messages are signed
// again. History is read only for the others, so a gap in it holds up none of these.
func (s *Sender) review(ctx context.Context, attempts []*attempt) error {
	height, err := s.client.Height(ctx)
	if err != nil || !slices.ContainsFunc(attempts, func(a *attempt) bool { return a.absent < height }) {
		return err
	}
	account, err := s.client.account(ctx, s.Address())
	if err != nil {
		return err
	}
	var overdue []*attempt
	blocks := s.client.history(ctx)
	for _, a := range attempts {
		if a.sequence < account.sequence {
			s.settle(ctx, a, blocks, account.height)
			continue
		}
		a.absent = max(a.absent, account.height)
		switch {
		case a.timeout <= account.height:
			s.delay(a.signed, a.passedOver())
			s.prices.outbid(a.price.Amount, account.height)
			s.finish(a, Result{}, fmt.Errorf("%w by height %d: %s", errLost, a.timeout, a.passedOver().Error()))
		case a.offered+reofferAfter <= account.height:
			s.delay(a.signed, a.passedOver())
			a.offered = account.height
			overdue = append(overdue, a)
		}
	}
	s.reoffer(ctx, overdue)
	return nil
}

// reoffer sends the same bytes again to each node that is up, in case a mempool
// dropped them or a node does not pass them on.
func (s *Sender) reoffer(ctx context.Context, attempts []*attempt) {
	for rank, n := range s.client.ranked() {
		if rank > 0 && n.height.Load() == 0 {
			continue
		}
		for _, a := range attempts {
			err := broadcast(ctx, n, a.tx)
			if rank == 0 {
				a.snag = err
			}
			if errors.Is(err, ErrUnavailable) {
				break
			}
			// It waits behind a transaction that is gone, and would until it expires.
			if wanted, ok := wantedSequence(err); ok && wanted < a.sequence && a.replaceable && rank == 0 {
				s.finish(a, Result{}, fmt.Errorf("%w: an earlier one was dropped", errLost))
			}
		}
	}
}
