package chain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	abci "github.com/cometbft/cometbft/abci/types"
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
	scanned int64 // it is in no block up to this height
	offered int64 // the height at which a node last took it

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
			s.client.log.Warn("cannot follow pending transactions; still trying", "error", err)
		}
		failing = err != nil
	}
}

// review reads the new blocks and decides each attempt's fate. It reads blocks
// rather than the transaction index, which lags them and may be switched off:
// "not in a block" must be certain before messages are signed again.
func (s *Sender) review(ctx context.Context, attempts []*attempt) error {
	height, err := s.client.Height(ctx)
	if err != nil || !slices.ContainsFunc(attempts, func(a *attempt) bool { return a.scanned < height }) {
		return err
	}
	account, err := s.client.account(ctx, s.Address())
	if err != nil {
		return err
	}
	if attempts, err = s.scan(ctx, attempts, account.height); err != nil {
		return err
	}
	var overdue []*attempt
	for _, a := range attempts {
		switch {
		case a.sequence < account.sequence:
			s.finish(a, Result{}, fmt.Errorf("%w: another took its sequence", errLost))
		case a.timeout <= account.height:
			s.finish(a, Result{}, fmt.Errorf("%w by height %d", errLost, a.timeout))
		case a.offered+reofferAfter <= account.height:
			a.offered = account.height
			overdue = append(overdue, a)
		}
	}
	s.reoffer(ctx, overdue)
	return nil
}

// scan finishes the attempts that are in a block up to a height, and returns the others.
func (s *Sender) scan(ctx context.Context, attempts []*attempt, upTo int64) ([]*attempt, error) {
	for height := int64(0); height < upTo; {
		// Go to the first block that some attempt has not been looked for in and may be in.
		height = upTo + 1
		for _, a := range attempts {
			if a.scanned < a.timeout {
				height = min(height, a.scanned+1)
			}
		}
		if height > upTo {
			break
		}
		results, err := s.client.executed(ctx, height, attempts)
		if err != nil {
			return nil, err
		}
		attempts = slices.DeleteFunc(attempts, func(a *attempt) bool {
			result, included := results[a.hash]
			if included {
				s.conclude(a, height, result)
			}
			a.scanned = max(a.scanned, height)
			return included
		})
	}
	return attempts, nil
}

func (s *Sender) conclude(a *attempt, height int64, r *abci.ExecTxResult) {
	if !r.IsOK() {
		s.finish(a, Result{}, &ExecutionError{refusal: refusal{r.Codespace, r.Code, r.Log}, Hash: a.hash, Height: height})
		return
	}
	s.finish(a, Result{Hash: a.hash, Height: height, GasUsed: r.GasUsed, Size: len(a.tx), Events: r.Events, data: r.Data}, nil)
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
