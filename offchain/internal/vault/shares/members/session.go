package members

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// maxOpenings is how many sets one search for a set may open on one server, each with another auditor.
const maxOpenings = manifest.MaxAuditors

// session finds and opens the sets for one write or one step of upkeep. It is safe for concurrent use.
type session struct {
	*placement.Chooser
	*Format
	network placement.Network
	policy  placement.Policy
	// opening has a lock for each server of the policy, which is held while a set with it is found or opened.
	opening map[string]*sync.Mutex

	mu sync.Mutex
	// state is the newest that the session has read.
	state placement.State
	// shunned has the sets that have refused a share for a reason of their own.
	shunned map[uint64]bool
}

func (f *Format) newSession(ctx context.Context, state placement.State) (*session, error) {
	chooser, err := f.client.NewChooser(ctx, state, placement.Format2)
	if err != nil {
		return nil, err
	}
	f.demoteFailed(chooser)
	s := &session{
		Chooser: chooser, Format: f, network: f.client.Network(), policy: state.Policy,
		opening: map[string]*sync.Mutex{}, state: state, shunned: map[uint64]bool{},
	}
	for _, server := range state.Policy.Servers {
		s.opening[server] = &sync.Mutex{}
	}
	return s, nil
}

func (s *session) current() placement.State {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// refresh reads the chain again.
func (s *session) refresh(ctx context.Context) (placement.State, error) {
	state, err := s.client.CurrentState(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && state.Height >= s.state.Height {
		s.state = state
	}
	return s.state, err
}

func (s *session) shun(set uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.shunned[set] = true
}

// suitable says whether a set that accepts shares is right for some purpose.
type suitable func(placement.State, placement.Set) bool

// lastingSet suits a new share. A set that is due does not, so that a write is paid for well beyond its day even if no
// upkeep runs. One that has lost its auditor does: the chain audits it until upkeep renews it, and the write need not wait.
func lastingSet(state placement.State, set placement.Set) bool { return state.Lasting(set.Deal) }

// goodSet suits a share that is being renewed.
func goodSet(state placement.State, set placement.Set) bool { return state.Good(set.Deal) }

// compareSets orders the sets on one server from the worst for a new share to the best.
// Every process comes to the same order, so that all fill the same set.
func compareSets(state placement.State, a, b placement.Set) int {
	return cmp.Or(placement.CompareBool(state.Good(a.Deal), state.Good(b.Deal)), cmp.Compare(a.Staying(), b.Staying()), cmp.Compare(a.ID, b.ID))
}

// bestSet returns the best of a server's sets that accept a share and are suitable.
func bestSet(state placement.State, server string, suits suitable) (best placement.Set, found bool) {
	for _, set := range state.Sets {
		if set.Server == server && set.Accepts() && suits(state, set) && (!found || compareSets(state, set, best) > 0) {
			best, found = set, true
		}
	}
	return best, found
}

// knownSet is bestSet in the session's state, without the sets that are shunned.
func (s *session) knownSet(server string, suits suitable) (placement.Set, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return bestSet(s.state, server, func(state placement.State, set placement.Set) bool { return !s.shunned[set.ID] && suits(state, set) })
}

// setOn returns a suitable set with a server of the policy, and opens one if there is none.
func (s *session) setOn(ctx context.Context, server string, suits suitable) (placement.Set, error) {
	s.opening[server].Lock()
	defer s.opening[server].Unlock()
	if set, found := s.knownSet(server, suits); found {
		return set, nil
	}
	for openings := 0; ; openings++ {
		// Another process may have opened a set, or may be waiting for one.
		if err := s.awaitPending(ctx, server); err != nil {
			return placement.Set{}, err
		}
		if set, found := s.knownSet(server, suits); found {
			return set, nil
		}
		if openings == maxOpenings {
			return placement.Set{}, fmt.Errorf("server %s: %w: none of its new sets takes a share", server, placement.ErrRefused)
		}
		if err := s.open(ctx, server); err != nil {
			return placement.Set{}, err
		}
	}
}

// awaitPending waits for the sets with a server that have yet to open, and leaves the session with a fresh state.
func (s *session) awaitPending(ctx context.Context, server string) error {
	state, err := s.refresh(ctx)
	if err != nil {
		return err
	}
	waited := false
	for _, set := range state.Sets {
		if set.Server == server && set.Pending() && !s.IsLate(set.Deal) {
			opened, err := s.network.Await(ctx, set.Deal)
			if err != nil {
				return err
			}
			s.NoteOpening(set.Deal, opened)
			waited = true
		}
	}
	if waited {
		_, err = s.refresh(ctx)
	}
	return err
}

// open makes a set with a server, and waits until it has opened or its auditor is late.
func (s *session) open(ctx context.Context, server string) error {
	if err := s.Excluded(server); err != nil {
		return fmt.Errorf("%w: %w", placement.ErrRefused, err)
	}
	order, err := s.NewOrder(ctx, server, 0, "")
	if err != nil {
		return err
	}
	// This is PayFor with Afford before the payment, so that the account holds the coins before the server is asked.
	quote, err := s.network.Price(ctx, order)
	if err != nil {
		return err
	}
	if err := s.client.Afford(ctx, quote.Total()); err != nil {
		return err
	}
	var checkpoint manifest.Checkpoint
	if state := s.current(); !state.HasSingles() {
		checkpoint = state.Checkpoint
	}
	var set placement.Set
	if err := s.client.Pay(ctx, quote, func() (err error) {
		set, err = s.network.OpenSet(ctx, order, checkpoint.Label())
		return err
	}); err != nil {
		return err
	}
	opened, err := s.network.Await(ctx, set.Deal)
	if err == nil {
		s.NoteOpening(set.Deal, opened)
	}
	return err
}
