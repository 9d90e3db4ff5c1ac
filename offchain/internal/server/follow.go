package server

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxLookupPause is the longest that a receipt goes without being looked up.
const maxLookupPause = 5 * time.Minute

// lookup is what the server last learned of a receipt, beyond its record.
type lookup struct {
	first, last time.Time
	height      int64
	// end is the earliest height at which its deal can complete, or it can expire.
	end int64
}

// filter says which receipts to look up.
type filter func(catalog.Receipt, lookup) bool

func everyReceipt(catalog.Receipt, lookup) bool { return true }

// dueAt looks a receipt up the more rarely the older it is, and each time once
// it may have ended.
func (s *Server) dueAt(height int64) filter {
	now := s.now()
	return func(_ catalog.Receipt, l lookup) bool {
		return l.height < height && (l.end <= height || now.Sub(l.last) >= min(l.last.Sub(l.first)/2, maxLookupPause))
	}
}

// follow brings the catalog up to date with the chain. It passes over files
// that are in use, and one that fails holds up no other.
func (s *Server) follow(ctx context.Context, due filter) (failure error) {
	for _, f := range s.catalog.All() {
		if !s.anyDue(f, due) {
			continue
		}
		if unlock, _ := s.tryLock(f.FileID()); unlock != nil {
			var err error
			if current, held := s.catalog.Get(f.FileID()); held {
				_, err = s.followFile(ctx, current, due)
			}
			unlock()
			if errors.Is(err, chain.ErrUnavailable) || ctx.Err() != nil {
				return err
			}
			failure = cmp.Or(failure, err)
		}
	}
	return failure
}

func (s *Server) anyDue(f catalog.File, due filter) bool {
	for _, r := range f.Receipts {
		if due(r, s.lastLookup(r)) {
			return true
		}
	}
	return false
}

func (s *Server) lastLookup(r catalog.Receipt) lookup {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.followed[string(r.Hash)]
}

// followFile drops a receipt only on a fact that no later block can undo: its
// deal has ended, or it is unused at its expiry. A node that lags shows neither
// too early. The caller holds the file's lock.
func (s *Server) followFile(ctx context.Context, f catalog.File, due filter) (catalog.File, error) {
	if f.ChainID != s.chain.ChainID() {
		return f, nil
	}
	var kept []catalog.Receipt
	changed := false
	for _, r := range f.Receipts {
		if !due(r, s.lastLookup(r)) {
			kept = append(kept, r)
			continue
		}
		deal, height, err := s.lookUp(ctx, r)
		if err != nil {
			return f, err
		}
		over := deal.Status.Ended() || deal.ID == 0 && height >= r.Expiry
		opened := deal.Status == types.StatusActive
		changed = changed || over || r.Deal != deal.ID || r.Opened != opened
		r.Deal, r.Opened, f.Dealt = deal.ID, opened, f.Dealt || deal.ID != 0
		f.Paid = f.Paid || opened || deal.Status.Ended() && deal.Status != types.StatusExpired
		s.note(r, deal, height, over)
		if !over {
			kept = append(kept, r)
		} else if deal.ID != 0 {
			s.log.Info("deal ended", "deal", deal.ID, "status", deal.Status.String(), "file", hex.EncodeToString(f.ID))
			// A deal that never opened paid nothing, and earns a grace period only once.
			if deal.Status != types.StatusExpired || f.Ended.IsZero() {
				f.Ended = s.now()
			}
		}
	}
	if f.Receipts = kept; !changed {
		return f, nil
	}
	return f, s.catalog.Save(f)
}

// lookUp returns a receipt's deal, whose ID is 0 if it has none at the height.
func (s *Server) lookUp(ctx context.Context, r catalog.Receipt) (types.Deal, int64, error) {
	id := r.Deal
	if id == 0 {
		found, height, err := s.chain.DealByReceipt(ctx, r.Hash)
		if err != nil || found == 0 {
			return types.Deal{}, height, err
		}
		id = found
	}
	state, err := s.chain.Deal(ctx, id)
	if err == nil && !bytes.Equal(state.Deal.ReceiptHash, r.Hash) {
		err = fmt.Errorf("deal %d is not the one that the server knew: was the chain started afresh?", id)
	}
	return state.Deal, state.Height, err
}

func (s *Server) note(r catalog.Receipt, deal types.Deal, height int64, over bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if over {
		delete(s.followed, string(r.Hash))
		return
	}
	l := s.followed[string(r.Hash)]
	l.last, l.height, l.end = s.now(), height, r.Expiry
	if l.first.IsZero() {
		l.first = l.last
	}
	if deal.ID != 0 {
		l.end = deal.EarliestEnd(height)
	}
	s.followed[string(r.Hash)] = l
}

// paidUntil is the earliest height at which the last of a file's deals can end,
// or 0. The caller has just followed the file.
func (s *Server) paidUntil(f catalog.File) (height int64) {
	for _, r := range f.Receipts {
		if r.Deal != 0 {
			height = max(height, s.lastLookup(r).end)
		}
	}
	return height
}
