package members

import (
	"cmp"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
)

// facts adds the rules of this format to those of a survey. Its methods are pure functions.
type facts struct{ survey.Facts }

// Work implements shares.Format.
func (*Format) Work(f survey.Facts) []placement.Work { return facts{f}.work() }

// live returns the volumes on sets that make up the vault.
func (f facts) live() []*placement.Placement {
	return slices.DeleteFunc(slices.Clone(f.Placed), func(p *placement.Placement) bool { return !p.OnSets || f.replaced(p) })
}

// work returns the shares to repair, renew and rebuild. The volumes that can lose the fewest further servers come first.
func (f facts) work() (works []placement.Work) {
	merging := f.setsToMerge()
	for _, p := range f.live() {
		if work := f.workFor(p, merging); len(work.Tasks) > 0 {
			works = append(works, work)
		}
	}
	for _, p := range f.Placed {
		if work := f.repairsOfReplaced(p); len(work.Tasks) > 0 {
			works = append(works, work)
		}
	}
	slices.SortStableFunc(works, func(a, b placement.Work) int { return cmp.Compare(f.Margin(a.Placement), f.Margin(b.Placement)) })
	return works
}

// repairsOfReplaced spares an honest server a failed proof over a volume that is replaced, and not yet dropped.
func (f facts) repairsOfReplaced(p *placement.Placement) placement.Work {
	work := placement.Work{Placement: p}
	for share := range p.Shares {
		if member, found := newestMember(p, share); found && f.replaced(p) && f.Copies[member.File].Repairable {
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: &member, Repair: true})
		}
	}
	return work
}

// workFor looks only at the newest member of each share. An older one can be dropped only behind
// a later one, so the newest has to be made good, or be followed by one that is.
func (f facts) workFor(p *placement.Placement, merging map[uint64]bool) placement.Work {
	work, readable := placement.Work{Placement: p}, f.Margin(p) >= 0
	var moving []int
	for share := range p.Shares {
		member, found := newestMember(p, share)
		if !found || f.mustMove(p, share, member) || slices.Contains(work.Taken, member.Server) {
			moving = append(moving, share)
			continue
		}
		work.Taken = append(work.Taken, member.Server)
		switch {
		case f.Copies[member.File].Repairable && readable:
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: &member, Repair: true})
		case f.Served(member) && (!f.Good(member) || merging[member.ID]):
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: &member, InPlace: f.Good(member)})
		}
	}
	for _, share := range moving {
		member, _ := newestMember(p, share)
		switch id := (survey.ShareID{Volume: p.ID, Number: share}); {
		case f.Copies[member.File].Repairable && readable && member.Active():
			// A challenge may be running, and the share keeps its margin until it has moved.
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: &member, Repair: true})
		case readable && !f.MoveTried[id]:
			work.Tasks = append(work.Tasks, placement.Task{Share: share})
		case f.Served(member) && !f.Lasting(member) && slices.Contains(f.Policy.Servers, member.Server):
			// It should move and cannot. Meanwhile it is renewed where it is.
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: &member, InPlace: true})
		}
	}
	return work
}

// mustMove reports whether a share cannot stay with the server of its newest member. While a set binds
// the server, the patience applies. Once the set has ended, the server must hand the share over.
func (f facts) mustMove(p *placement.Placement, share int, member placement.Deal) bool {
	state := f.Copies[member.File]
	return !f.Welcome(member) || state.GivenUp || f.Refused[survey.ShareID{Volume: p.ID, Number: share}] ||
		member.Status.Ended() && !f.Served(member) && !state.Repairable
}

// settled reports whether a share's newest member is handed over under an ACTIVE set.
func (f facts) settled(p *placement.Placement, share int) bool {
	member, found := newestMember(p, share)
	return found && member.Active() && f.Served(member)
}

// allSettled reports whether every share of a volume is settled, each on a server of its own.
func (f facts) allSettled(p *placement.Placement) bool {
	servers := map[string]bool{}
	for share := range p.Shares {
		if f.settled(p, share) {
			servers[p.Shares[share][0].Server] = true
		}
	}
	return len(servers) == p.Spread.N
}

// awaitsVerdict reports whether a member is not handed over, and its server still has the patience. To drop it
// now would let a server off that has deleted the share, and has then retired to have it moved.
func (f facts) awaitsVerdict(member placement.Deal) bool {
	state := f.Copies[member.File]
	return member.Active() && state.Err != nil && !state.Repairable && !state.GivenUp
}

// superseded returns the members to drop, because a later one of the same share is settled. It also
// returns the deals of format 1 to end, because all shares of their volume are settled in sets.
func (f facts) superseded() (members, singles []placement.Deal) {
	for _, p := range f.live() {
		if f.Margin(p) < 0 {
			continue
		}
		for share, deals := range p.Shares {
			if !f.settled(p, share) {
				continue
			}
			for _, older := range deals[1:] {
				if older.Member && !f.awaitsVerdict(older) {
					members = append(members, older)
				} else if older.Endable && f.allSettled(p) {
					singles = append(singles, older)
				}
			}
		}
	}
	return members, singles
}
