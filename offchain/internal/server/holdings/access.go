package holdings

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
)

// lockPatience is how long a call waits for another on the same file. It lets
// the remains of a broken upload finish.
const lockPatience = 5 * time.Second

// ErrNotWhole is for a call that must wait until the catalog has been compared with the store.
var ErrNotWhole = fmt.Errorf("%w: it is still comparing its records with its store and the chain", channel.ErrUnavailable)

// TryLock claims a file for changes. It returns nil if the file is in use.
func (h *Holdings) TryLock(id por.FileID) (unlock func()) {
	unlock, _ = h.tryLock(id)
	return unlock
}

func (h *Holdings) tryLock(id por.FileID) (unlock func(), busy <-chan struct{}) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if done, ok := h.locked[id]; ok {
		return nil, done
	}
	done := make(chan struct{})
	h.locked[id] = done
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.locked, id)
		close(done)
	}, nil
}

// Lock claims a file for changes, and waits a little if it is in use.
func (h *Holdings) Lock(ctx context.Context, id por.FileID) (unlock func(), err error) {
	for giveUp := time.After(lockPatience); ; {
		unlock, busy := h.tryLock(id)
		if unlock != nil {
			return unlock, nil
		}
		select {
		case <-busy:
		case <-giveUp:
			return nil, fmt.Errorf("%w: another call is working on this file", channel.ErrBusy)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Standing says what an account has at stake. While records may be missing,
// nobody is turned away as a stranger.
func (h *Holdings) Standing(account string) channel.Standing {
	if !h.Whole() {
		return max(h.Catalog.Standing(account), channel.Newcomer)
	}
	return h.Catalog.Standing(account)
}

// Owned returns the caller's file.
func (h *Holdings) Owned(caller string, id por.FileID) (catalog.File, error) {
	whole := h.Whole()
	f, ok := h.Catalog.Get(id)
	switch {
	case !whole && !f.Signed():
		return f, ErrNotWhole
	case !ok:
		return f, fmt.Errorf("%w: file %x", channel.ErrNotFound, id[:])
	case f.Owner != caller:
		return f, fmt.Errorf("%w: the file belongs to another account", channel.ErrDenied)
	}
	return f, nil
}

// Change runs an action on the caller's file while no other call changes it.
func (h *Holdings) Change(ctx context.Context, caller string, id por.FileID, action func(catalog.File) error) error {
	if _, err := h.Owned(caller, id); err != nil {
		return err
	}
	unlock, err := h.Lock(ctx, id)
	if err != nil {
		return err
	}
	defer unlock()
	f, err := h.Owned(caller, id)
	if err != nil {
		return err
	}
	return h.Public(action(f))
}

// Public puts a failure of the server's own parts in the channel's terms. The
// details, which name paths and nodes, go to the log alone.
func (h *Holdings) Public(err error) error {
	var public error
	switch {
	case errors.Is(err, store.ErrFull), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		public = fmt.Errorf("%w: its disk is full", channel.ErrNoSpace)
	case errors.Is(err, store.ErrUnavailable):
		public = fmt.Errorf("%w: its store is not answering", channel.ErrUnavailable)
	case errors.Is(err, chain.ErrUnavailable):
		public = fmt.Errorf("%w: it cannot reach the chain", channel.ErrUnavailable)
	case errors.Is(err, catalog.ErrDamaged):
		public = fmt.Errorf("%w: its records of the file are damaged", channel.ErrLost)
	default:
		return err
	}
	h.Log.Warn("cannot serve a call", "error", err)
	return public
}

// Refusef returns a refusal that the caller may read, and need not try again.
func Refusef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", channel.ErrRefused, fmt.Sprintf(format, args...))
}
