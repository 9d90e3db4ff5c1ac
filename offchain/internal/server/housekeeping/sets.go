package housekeeping

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// watchedSet is what the server last learned of a set. Members are followed set by
// set, so the chain is asked no more for a full set than for an empty one.
type watchedSet struct {
	// files have a membership in the set, and promised counts those that have not joined.
	files    map[por.FileID]struct{}
	promised int
	// listed is whether its members have been compared with the catalog since the start.
	listed bool
	// settled is the state in which the catalog last agreed with the set, or zero.
	settled setMark
	// height is that of the last lookup.
	height int64
	// active is when a file last got a receipt or the set was seen to change, in
	// milliseconds. The longer ago that is, the more rarely the set is looked up.
	active int64
}

// setMark changes whenever the list of a set's members does.
type setMark struct {
	status types.DealStatus
	period uint32
	joined uint64
}

// unplacedMembers are files that a set lists, and whose records lack it.
type unplacedMembers struct {
	files map[por.FileID]bool
	// missing is whether any has no record at all. The others were only in use.
	missing bool
}

// watch returns a set's entry, and makes one that is due at once if there is none. It needs mu.
func (k *Keeper) watch(deal uint64) *watchedSet {
	if k.sets[deal] == nil {
		k.sets[deal] = &watchedSet{files: map[por.FileID]struct{}{}}
		k.setLookups.Set(deal, 0)
	}
	return k.sets[deal]
}

// indexMemberships keeps each set's files current. It needs mu.
func (k *Keeper) indexMemberships(before, after *catalog.File) {
	if before != nil && before.ChainID == k.Chain.ChainID() {
		for _, m := range before.Memberships {
			set := k.watch(m.Deal)
			if delete(set.files, before.FileID()); !m.Joined {
				set.promised--
			}
		}
	}
	if after == nil || after.ChainID != k.Chain.ChainID() {
		return
	}
	for _, m := range after.Memberships {
		set := k.watch(m.Deal)
		if set.files[after.FileID()] = struct{}{}; !m.Joined {
			set.promised++
		}
		if before == nil || before.Issued != after.Issued {
			set.active, set.settled = 0, setMark{}
			k.setLookups.Set(m.Deal, 0)
		}
	}
}

func (k *Keeper) setsDue(now int64) []uint64 {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.setLookups.Due(now, all)
}

func (k *Keeper) setsWhere(wanted func(*watchedSet) bool) (deals []uint64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for id, set := range k.sets {
		if wanted(set) {
			deals = append(deals, id)
		}
	}
	return deals
}

// followSets brings the members of some sets up to date. One that fails holds up no other.
func (k *Keeper) followSets(ctx context.Context, deals []uint64) (failure error) {
	if !k.ready.Load() {
		return nil
	}
	for _, id := range deals {
		err := k.followSet(ctx, id)
		if errors.Is(err, chain.ErrUnavailable) || ctx.Err() != nil {
			return err
		}
		failure = cmp.Or(failure, err)
	}
	return failure
}

func (k *Keeper) followSet(ctx context.Context, id uint64) error {
	state, err := k.Chain.Deal(ctx, id)
	if err != nil {
		return err
	} else if state.Deal.Set == nil || state.Deal.Server != k.Address {
		return fmt.Errorf("deal %d is not the set that the server knew: was the chain started afresh?", id)
	}
	mark := setMark{state.Deal.Status, state.Deal.Period, state.Deal.Set.Joined}
	k.mu.Lock()
	set := k.watch(id)
	changed := set.settled != mark
	var files []por.FileID
	stale := changed || set.promised > 0 || k.unplaced[id].missing
	if stale {
		files = slices.Collect(maps.Keys(set.files))
	}
	k.mu.Unlock()

	var unplaced unplacedMembers
	complete := true
	if stale {
		view, err := k.ViewSet(ctx, state)
		if err != nil {
			return err
		}
		if unplaced, complete, err = k.followMembers(ctx, view, files); err != nil {
			return err
		}
	}

	now := k.Now().UnixMilli()
	k.mu.Lock()
	defer k.mu.Unlock()
	set = k.watch(id)
	if k.unplaced[id] = unplaced; len(unplaced.files) == 0 {
		delete(k.unplaced, id)
	}
	if changed || set.active == 0 {
		set.active = now
	}
	if set.listed, set.height, set.settled = true, state.Height, mark; !complete {
		set.settled = setMark{}
	}
	pause := min(time.Duration(now-set.active)*time.Millisecond/2, maxLookupPause)
	if unplaced.missing && set.promised == 0 {
		pause = max(pause, searchPause)
	}
	k.setLookups.Set(id, now+pause.Milliseconds())
	if state.Deal.Status.Ended() && len(set.files) == 0 {
		delete(k.sets, id)
		k.setLookups.Remove(id)
	}
	return nil
}

// followMembers makes the catalog agree with a view, for the files that the set
// lists and those that had a membership in it. It is not complete if it had to
// pass over a file that was in use.
func (k *Keeper) followMembers(ctx context.Context, view SetView, had []por.FileID) (unplaced unplacedMembers, complete bool, _ error) {
	unplaced.files, complete = map[por.FileID]bool{}, true
	for _, id := range slices.AppendSeq(slices.DeleteFunc(had, view.Lists), maps.Keys(view.members)) {
		if f, held := k.files.Catalog.Get(id); held && view.agrees(f) {
			continue
		}
		unlock := k.files.TryLock(id)
		if unlock == nil {
			unplaced.files[id], complete = true, false
			continue
		}
		found, err := k.followListed(ctx, id, view)
		unlock()
		if err != nil {
			return unplaced, false, err
		} else if !found && view.Lists(id) {
			unplaced.files[id], unplaced.missing = true, true
		}
	}
	return unplaced, complete, nil
}

// followListed follows one member, if the catalog or the store has its record. The caller holds the file's lock.
func (k *Keeper) followListed(ctx context.Context, id por.FileID, view SetView) (found bool, err error) {
	f, _ := k.files.Catalog.Get(id)
	if f.Membership(view.Deal.ID) < 0 {
		if f, _, err = k.files.Recall(ctx, id); err != nil {
			return false, err
		}
	}
	if !f.Signed() || !f.IsMember() || f.Owner != view.Deal.Owner {
		return false, nil
	}
	_, err = k.FollowMember(ctx, f, view)
	return true, err
}
