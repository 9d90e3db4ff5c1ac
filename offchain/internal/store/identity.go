package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

const (
	identityKey     = root + "store.json"
	identityVersion = 1

	probeKey  = root + "probe"
	probeSize = 4 << 10
	// probeLife is how long a write that read back vouches for the store.
	probeLife = 30 * time.Second
)

// Identity tells a store from an empty mount point and from any other store.
type Identity struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	// Server is the account of the server that made it.
	Server string `json:"server"`
}

// trust is what has been established about a store.
type trust struct {
	// expected is nil until Expect is called.
	expected atomic.Pointer[string]

	probing sync.Mutex
	// proved is when a probe last succeeded, or nil if a write has failed since.
	proved atomic.Pointer[time.Time]
}

// Expect names the store that must be at the location. While another or none is
// there, nothing is written, deleted or reported missing. The empty id accepts
// any store, for one that has no identity yet.
func (s *Store) Expect(id string) { s.trust.expected.Store(&id) }

// Identity reads the identity of whatever is at the location, or returns ErrMissing.
func (s *Store) Identity(ctx context.Context) (identity Identity, err error) {
	encoded, err := s.get(ctx, identityKey)
	if err != nil {
		return identity, err
	}
	if json.Unmarshal(encoded, &identity) != nil || identity.Version != identityVersion || identity.ID == "" {
		return identity, fmt.Errorf("%w: its %s is damaged or not of version %d", ErrNotOurs, identityKey, identityVersion)
	}
	return identity, nil
}

// Create gives the location a new identity, once it has shown that it keeps what it is given.
func (s *Store) Create(ctx context.Context, server string) (Identity, error) {
	s = s.hasty()
	if err := s.retry(ctx, func(time.Duration) error { return s.backend.create() }); err != nil {
		return Identity{}, err
	}
	if err := s.probe(ctx); err != nil {
		return Identity{}, err
	}
	identity := Identity{Version: identityVersion, ID: rand.Text(), Server: server}
	encoded, err := json.Marshal(identity)
	if err != nil {
		return Identity{}, err
	}
	return identity, s.putAndCompare(ctx, identityKey, encoded)
}

// Verify reports whether the store that is expected is at the location now.
func (s *Store) Verify(ctx context.Context) error {
	expected := s.trust.expected.Load()
	if expected == nil {
		return fmt.Errorf("%w: it has not been recognized", ErrNotOurs)
	} else if *expected == "" {
		return nil
	}
	identity, err := s.Identity(ctx)
	switch {
	case errors.Is(err, ErrMissing):
		return fmt.Errorf("%w: it has no %s", ErrNotOurs, identityKey)
	case err == nil && identity.ID != *expected:
		return fmt.Errorf("%w: it is store %.32q, not %q", ErrNotOurs, identity.ID, *expected)
	}
	return err
}

// Prove reports within seconds whether the store is the one expected, and has
// lately given back exactly what was written to it.
func (s *Store) Prove(ctx context.Context) error {
	if err := s.Hung(); err != nil {
		return err
	}
	s = s.hasty()
	if err := s.Verify(ctx); err != nil {
		return err
	}
	return s.probe(ctx)
}

func (s *Store) probe(ctx context.Context) error {
	s.trust.probing.Lock()
	defer s.trust.probing.Unlock()
	if proved := s.trust.proved.Load(); proved != nil && time.Since(*proved) < probeLife {
		return nil
	}
	data := make([]byte, probeSize)
	if _, err := rand.Read(data); err != nil {
		return err
	}
	if err := s.putAndCompare(ctx, probeKey, data); err != nil {
		return err
	}
	s.trust.proved.Store(new(time.Now()))
	return nil
}

// hasty is the same store, with patience for about one attempt.
func (s *Store) hasty() *Store {
	hasty := *s
	hasty.patience = min(s.patience, s.attempt)
	return &hasty
}
