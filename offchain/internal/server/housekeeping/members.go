package housekeeping

import (
	"context"
	"encoding/hex"
	"errors"
	"slices"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// SetView is a set and its members as of one block.
type SetView struct {
	Deal   types.Deal
	Height int64
	// members is empty unless the set is active, and leaves out its own file.
	members map[por.FileID]bool
}

// Lists reports whether the set is running and has a file among its members.
func (v SetView) Lists(id por.FileID) bool { return v.members[id] }

// ViewSet reads the members of a deal that has just been read. If the chain has
// moved on in between, the view's Height and its deal's Period are the later ones.
func (k *Keeper) ViewSet(ctx context.Context, state types.QueryDealResponse) (SetView, error) {
	view := SetView{Deal: state.Deal, Height: state.Height}
	if state.Deal.Status != types.StatusActive {
		return view, nil
	}
	roster, err := k.Chain.Roster(ctx, state.Deal.ID)
	if err != nil {
		// A set that has ended meanwhile has no roster.
		if later, dealErr := k.Chain.Deal(ctx, state.Deal.ID); dealErr == nil && later.Deal.Status.Ended() {
			return SetView{Deal: later.Deal, Height: later.Height}, nil
		}
		return view, err
	}
	view.Deal.Period, view.Height = roster.Period, roster.Height
	view.members = make(map[por.FileID]bool, len(roster.Sampled)+len(roster.Joining))
	for _, member := range slices.Concat(roster.Sampled, roster.Joining) {
		view.members[por.FileID(member.FileID)] = true
	}
	delete(view.members, por.FileID(view.Deal.File.ID))
	return view, nil
}

// agrees reports whether a file's record already says what the view does.
func (v SetView) agrees(f catalog.File) bool {
	at := f.Membership(v.Deal.ID)
	switch {
	case v.Lists(f.FileID()):
		return at >= 0 && f.Memberships[at].Joined
	case at < 0:
		return true
	}
	return !f.Memberships[at].Joined && !v.outlasts(f.Memberships[at])
}

// outlasts reports whether no receipt of a membership can be used in any later block.
func (v SetView) outlasts(m catalog.Membership) bool {
	return v.Deal.Status.Ended() || v.Height >= m.Expiry || v.Deal.Period > m.Period+1
}

// FollowMember returns a member's record as a view of one set has it. It drops a
// membership only on a fact that no later block can undo: the set has ended, or
// it does not list the file and the last receipt has expired. So an old view can
// only make the server keep a file longer. The caller holds the file's lock.
func (k *Keeper) FollowMember(ctx context.Context, f catalog.File, view SetView) (catalog.File, error) {
	if view.agrees(f) {
		return f, nil
	}
	at, log := f.Membership(view.Deal.ID), k.files.Log.With("deal", view.Deal.ID, "file", hex.EncodeToString(f.ID))
	if view.Lists(f.FileID()) {
		if at < 0 {
			// The expiry keeps a view from before the file joined from undoing this.
			at, f.Memberships = len(f.Memberships), append(f.Memberships, catalog.Membership{
				Deal: view.Deal.ID, Period: view.Deal.Period, Expiry: view.Height, Bond: math.ZeroInt(), Escrow: math.ZeroInt(),
			})
			log.Warn("the catalog lacked a member of a set, which is restored from the chain")
		}
		f.Memberships[at].Joined, f.Dealt, f.Paid = true, true, true
		return f, k.files.Catalog.Save(f)
	}

	m := f.Memberships[at]
	left := m.Joined
	if !left && view.Deal.Status.Ended() {
		// It may have joined since the server last looked. An ended set keeps its members on chain.
		_, err := k.Chain.Member(ctx, m.Deal, f.FileID())
		if left = err == nil; !left && !errors.Is(err, chain.ErrNotFound) {
			return f, err
		}
	}
	switch mayHaveLeft := view.Deal.Period >= m.Period+2; {
	case left:
		f.Ended, f.Dealt, f.Paid = k.Now(), true, true
		log.Info("member left its set", "status", view.Deal.Status.String())
	case mayHaveLeft && f.Ended.IsZero():
		// It may have joined and left unseen. It may as well have paid nothing, so it earns a grace period only once.
		f.Ended, f.Dealt = k.Now(), true
	}
	if f.Memberships[at].Joined = false; view.outlasts(m) {
		f.Memberships = slices.Delete(f.Memberships, at, at+1)
	}
	return f, k.files.Catalog.Save(f)
}

// FollowMemberships makes sure that a member's record calls it running only if it
// is. It looks at the file's sets, apart from one that the caller has in view, until
// it finds one that lists the file. The caller holds the file's lock.
func (k *Keeper) FollowMemberships(ctx context.Context, f catalog.File, except uint64) (catalog.File, error) {
	for _, m := range slices.Clone(f.Memberships) {
		if m.Deal == except {
			continue
		}
		state, err := k.Chain.Deal(ctx, m.Deal)
		if err != nil {
			return f, err
		}
		// The file is looked up after the deal, so the view is no later than the finding.
		view := SetView{Deal: state.Deal, Height: state.Height}
		if state.Deal.Status == types.StatusActive {
			_, err := k.Chain.Member(ctx, m.Deal, f.FileID())
			if err != nil && !errors.Is(err, chain.ErrNotFound) {
				return f, err
			}
			view.members = map[por.FileID]bool{f.FileID(): err == nil}
		}
		if f, err = k.FollowMember(ctx, f, view); err != nil || view.Lists(f.FileID()) {
			return f, err
		}
	}
	return f, nil
}
