package upkeep

import (
	"cmp"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// abandonAfter is how long an unfinished volume that cannot be completed is left for its writer to resume.
const abandonAfter = 7 * 24 * time.Hour

// plan is what upkeep does next.
type plan struct {
	// work is sorted by margin: the volumes that can lose the fewest further servers come first.
	work []placement.Work
	// ends has the deals to end.
	ends []placement.Deal
}

func (f facts) plan() (next plan) {
	// If a volume is incomplete or unreadable, those that it replaces may be all that is left of its files.
	protected := map[placement.VolumeID]bool{}
	for _, p := range f.placements {
		if !p.Kept() {
			continue
		}
		work, ends := f.planVolume(p)
		if len(work.Tasks) > 0 {
			next.work = append(next.work, work)
		}
		next.ends = append(next.ends, ends...)
		if !p.Whole || f.margin(p) < 0 {
			for _, id := range p.Replaces {
				protected[id] = true
			}
		}
	}
	slices.SortStableFunc(next.work, func(a, b placement.Work) int { return cmp.Compare(f.margin(a.Placement), f.margin(b.Placement)) })

	for _, p := range f.placements {
		if !protected[p.ID] && (p.State == placement.Replaced || f.abandoned(p)) {
			for _, deal := range p.Deals() {
				if deal.Endable {
					next.ends = append(next.ends, deal)
				}
			}
		}
	}
	return next
}

// completing reports whether a volume is unfinished, and servers hand over enough of it to place the rest.
func (f facts) completing(p *placement.Placement) bool { return p.Completable && f.margin(p) >= 0 }

// abandoned reports whether a volume is unfinished, cannot be completed, and has had no new deal for a long time.
func (f facts) abandoned(p *placement.Placement) bool {
	if p.State != placement.Unfinished || f.completing(p) {
		return false
	}
	for _, deal := range p.Deals() {
		if f.height-deal.Created < f.blocks(abandonAfter) {
			return false
		}
	}
	return true
}

// planVolume returns the work for a volume that is live or completable, and which of its deals to end.
func (f facts) planVolume(p *placement.Placement) (placement.Work, []placement.Deal) {
	work, ends := f.planShares(p)
	switch unreadable := f.margin(p) < 0; {
	case p.State == placement.Unfinished && unreadable:
		return placement.Work{}, nil
	case p.State == placement.Unfinished:
		// Its write was never acknowledged. Its deals are not renewed until it is whole, so they run out if it cannot be completed.
		work.Tasks = slices.DeleteFunc(work.Tasks, func(t placement.Task) bool { return actionOf(t) == renew && p.Opened(t.Share) })
	case unreadable:
		// What is left is renewed, in case servers come back. Nothing can be rebuilt, and nothing is ended.
		work.Tasks, ends = slices.DeleteFunc(work.Tasks, func(t placement.Task) bool { return t.Deal == nil || t.Repair }), nil
	}
	return work, ends
}

// planShares returns the tasks that give each share a good deal on a server of its own, and the deals that such deals supersede.
func (f facts) planShares(p *placement.Placement) (work placement.Work, ends []placement.Deal) {
	work.Placement = p
	// claim returns the first suitable deal whose server may keep the share, and marks that server as taken.
	claim := func(deals []placement.Deal, suitable func(placement.Deal) bool) *placement.Deal {
		for _, deal := range deals {
			if suitable(deal) && f.eligible[deal.Server] && !f.copies[deal.File].givenUp && !slices.Contains(work.Taken, deal.Server) {
				work.Taken = append(work.Taken, deal.Server)
				return &deal
			}
		}
		return nil
	}
	var withoutDeal []int
	for share, deals := range p.Shares {
		switch good := claim(deals, f.good); {
		case good == nil:
			withoutDeal = append(withoutDeal, share)
		case f.copies[good.File].repairable:
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: good, Repair: true})
		case f.served(*good):
			at := slices.IndexFunc(deals, func(d placement.Deal) bool { return d.ID == good.ID })
			newer, older := deals[:at], deals[at+1:]
			ends = append(ends, slices.DeleteFunc(slices.Clone(older), func(d placement.Deal) bool { return !d.Endable })...)
			// Only deals older than a good one are ever ended, so that two upkeeps cannot end each other's.
			// To be rid of a bad deal that is newer, the good one must be renewed first.
			if slices.ContainsFunc(newer, func(d placement.Deal) bool { return d.Endable }) && !slices.ContainsFunc(newer, placement.Deal.Pending) {
				work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: good, Stay: true})
			}
		}
	}
	for _, share := range withoutDeal {
		deal := claim(p.Shares[share], placement.Deal.Pending)
		if deal == nil {
			deal = claim(p.Copies(share), f.renewable)
		}
		task := placement.Task{Share: share, Deal: deal, Stay: deal != nil && !deal.Status.Ended()}
		if cannotMove := f.moveTried[shareID{p.ID, share}] || f.margin(p) < 0; deal == nil && cannotMove {
			if task.Deal = f.copyToRenew(p, share); task.Deal != nil {
				task.InPlace, work.Taken = true, append(work.Taken, task.Deal.Server)
			}
		}
		work.Tasks, ends = append(work.Tasks, task), append(ends, f.superseded(p.Shares[share])...)
	}
	return work, ends
}

// copyToRenew is for a share that should move and cannot. If the share is about to run out,
// it returns a copy that can be renewed where it is. Otherwise it returns nil.
func (f facts) copyToRenew(p *placement.Placement, share int) *placement.Deal {
	if slices.ContainsFunc(p.Shares[share], func(d placement.Deal) bool { return f.served(d) && (d.Pending() || f.lasting(d)) }) {
		return nil
	}
	copies := p.Copies(share)
	if i := slices.IndexFunc(copies, f.served); i >= 0 {
		return &copies[i]
	}
	return nil
}

// superseded returns those of a share's deals that can be ended because the same copy has a newer deal, which is good.
func (f facts) superseded(deals []placement.Deal) []placement.Deal {
	return slices.DeleteFunc(slices.Clone(deals), func(old placement.Deal) bool {
		return !old.Endable || !slices.ContainsFunc(deals, func(d placement.Deal) bool {
			return d.ID > old.ID && d.File == old.File && f.good(d) && f.served(d)
		})
	})
}

// action is a kind of thing that upkeep does.
type action int

const (
	rebuild action = iota
	renew
	await
	repair
	end
)

func actionOf(t placement.Task) action {
	switch {
	case t.Deal == nil:
		return rebuild
	case t.Repair:
		return repair
	case t.Deal.Pending():
		return await
	}
	return renew
}
