package housekeeping

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// A receipt is looked up the more rarely the older it is, down to once in
	// maxLookupPause, and at each block once it may have ended.
	maxLookupPause = 5 * time.Minute
	// lookupSpacing overrides that where deals are many: together, those that have
	// opened are looked up about so far apart.
	lookupSpacing = 50 * time.Millisecond
	// maxCatchUp bounds the files of each queue that one call waits for.
	maxCatchUp = 256
)

// lookup is what the server last learned of a receipt, beyond its record.
type lookup struct {
	// first and next are times, in milliseconds.
	first, next int64
	height      int64
	// end is the earliest height at which its deal can complete, or it can expire.
	end int64
	// paid is the same for a deal whose owner gave notice now.
	paid int64
}

// Follow brings the catalog up to date with the chain at a height. It passes
// over files that are in use, and one that fails holds up no other.
func (k *Keeper) Follow(ctx context.Context, height int64) error {
	if err := k.learnDeals(ctx); err != nil {
		return err
	}
	now := k.Now().UnixMilli()
	ids := slices.Concat(k.due(&k.atHeight, height, all), k.due(&k.atTime, now, all))
	err := k.followSome(ctx, ids, func(_ catalog.Receipt, l lookup) bool { return l.next <= now || l.nextHeight() <= height })
	return errors.Join(err, k.followSets(ctx, k.setsDue(now)))
}

// CatchUp looks up the receipts that may have been used or may have ended by a height, for a
// caller who would else refuse an offer.
func (k *Keeper) CatchUp(ctx context.Context, height int64) error {
	if err := k.learnDeals(ctx); err != nil {
		return err
	}
	ids := slices.Concat(k.due(&k.atHeight, height, maxCatchUp), k.due(&k.proposed, height, maxCatchUp))
	err := k.followSome(ctx, ids, func(r catalog.Receipt, l lookup) bool { return l.height < height && (!r.Opened || l.end <= height) })
	return errors.Join(err, k.followSets(ctx, k.setsWhere(func(s *watchedSet) bool { return s.promised > 0 && s.height < height })))
}

// FollowFile returns a file's record as the store and the chain have it now. The
// caller holds the file's lock.
func (k *Keeper) FollowFile(ctx context.Context, f catalog.File) (catalog.File, error) {
	f, _, err := k.files.Recall(ctx, f.FileID())
	if err != nil {
		return f, err
	}
	return k.follow(ctx, f, func(catalog.Receipt, lookup) bool { return true })
}

// PaidUntil is the earliest height at which the last of a file's deals can end,
// or 0. It counts only what their notice guarantees. The caller has just followed the file.
func (k *Keeper) PaidUntil(f catalog.File) (height int64) {
	for _, r := range f.Receipts {
		if r.Deal != 0 {
			height = max(height, k.lastLookup(r).paid)
		}
	}
	return height
}

// filter says which receipts to look up.
type filter func(catalog.Receipt, lookup) bool

func (k *Keeper) followSome(ctx context.Context, ids []por.FileID, wanted filter) (failure error) {
	for _, id := range ids {
		err := k.withFile(id, func(f catalog.File) error {
			_, err := k.follow(ctx, f, wanted)
			return err
		})
		if errors.Is(err, chain.ErrUnavailable) || ctx.Err() != nil {
			return err
		}
		failure = cmp.Or(failure, err)
	}
	return failure
}

// follow drops a receipt only on a fact that no later block can undo: its deal
// has ended, or it is unused at its expiry. A node that lags shows neither too
// early. The caller holds the file's lock.
func (k *Keeper) follow(ctx context.Context, f catalog.File, wanted filter) (catalog.File, error) {
	if f.ChainID != k.Chain.ChainID() {
		return f, nil
	}
	var kept []catalog.Receipt
	var seen []sighting
	changed := false
	for _, r := range f.Receipts {
		if !wanted(r, k.lastLookup(r)) {
			kept = append(kept, r)
			continue
		}
		deal, height, err := k.lookUp(ctx, r)
		if err != nil {
			return f, err
		}
		over := deal.Status.Ended() || deal.ID == 0 && height >= r.Expiry
		opened := deal.Status == types.StatusActive
		changed = changed || over || r.Deal != deal.ID || r.Opened != opened
		r.Deal, r.Opened, f.Dealt = deal.ID, opened, f.Dealt || deal.ID != 0
		f.Paid = f.Paid || opened || deal.Status.Ended() && deal.Status != types.StatusExpired
		if !over {
			kept, seen = append(kept, r), append(seen, sighting{r, deal, height})
		} else if deal.ID != 0 {
			k.files.Log.Info("deal ended", "deal", deal.ID, "status", deal.Status.String(), "file", hex.EncodeToString(f.ID))
			// A deal that never opened paid nothing, and earns a grace period only once.
			if deal.Status != types.StatusExpired || f.Ended.IsZero() {
				f.Ended = k.Now()
			}
		}
	}
	if f.Receipts = kept; changed {
		if err := k.files.Catalog.Save(f); err != nil {
			return f, err
		}
	}
	k.note(&f, seen...)
	return f, nil
}

// lookUp returns a receipt's deal, whose ID is 0 if it has none at the height.
func (k *Keeper) lookUp(ctx context.Context, r catalog.Receipt) (types.Deal, int64, error) {
	id := r.Deal
	if id == 0 {
		found, height, err := k.Chain.DealByReceipt(ctx, r.Hash)
		if err != nil || found == 0 {
			return types.Deal{}, height, err
		}
		id = found
	}
	state, err := k.Chain.Deal(ctx, id)
	if err == nil && !bytes.Equal(state.Deal.ReceiptHash, r.Hash) {
		err = fmt.Errorf("deal %d is not the one that the server knew: was the chain started afresh?", id)
	}
	return state.Deal, state.Height, err
}

// sighting is a receipt's deal, if any, at a height.
type sighting struct {
	receipt catalog.Receipt
	deal    types.Deal
	height  int64
}

// note says when to look at some of a file's receipts again. The caller holds the file's lock.
func (k *Keeper) note(f *catalog.File, seen ...sighting) {
	now, crowd := k.Now().UnixMilli(), k.files.Catalog.Usage().Deals*lookupSpacing.Milliseconds()
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, s := range seen {
		l := k.lookups[string(s.receipt.Hash)]
		l.first, l.height, l.end = cmp.Or(l.first, now), s.height, s.receipt.Expiry
		if s.deal.ID != 0 {
			l.end, l.paid = s.deal.EarliestEnd(s.height), s.deal.GuaranteedEnd(s.height)
		}
		pause := min((now-l.first)/2, maxLookupPause.Milliseconds())
		if s.receipt.Opened {
			// Spread by id, or all that were listed at the start would fall due together.
			pause = max(pause, crowd/2+crowd*int64(s.deal.ID%1024)/1024)
		}
		l.next = now + pause
		k.lookups[string(s.receipt.Hash)] = l
	}
	k.scheduleLookups(f)
}

func (k *Keeper) lastLookup(r catalog.Receipt) lookup {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.lookups[string(r.Hash)]
}

func (l lookup) nextHeight() int64 { return max(l.end, l.height+1) }

// scheduleLookups needs mu. A receipt that was never looked up is due at once.
func (k *Keeper) scheduleLookups(f *catalog.File) {
	const never = int64(math.MaxInt64)
	when, height, proposed := never, never, never
	if f.ChainID == k.Chain.ChainID() {
		for _, r := range f.Receipts {
			l := k.lookups[string(r.Hash)]
			when, height = min(when, l.next), min(height, l.nextHeight())
			if r.Deal != 0 && !r.Opened {
				proposed = min(proposed, l.height+1)
			}
		}
	}
	place(&k.atTime, f.FileID(), when != never, when)
	place(&k.atHeight, f.FileID(), height != never, height)
	place(&k.proposed, f.FileID(), proposed != never, proposed)
}
