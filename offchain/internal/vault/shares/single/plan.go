package single

import (
	"cmp"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// abandonAfter is how long an unfinished volume that cannot be completed is left for its writer to resume.
const abandonAfter = 7 * 24 * time.Hour

// facts adds the rules of this format to those of a survey.
type facts struct{ survey.Facts }

// plan is what upkeep does next.
type plan struct {
	// work is sorted by margin: the volumes that can lose the fewest further servers come first.
	work []placement.Work
	// ends has the deals to end.
	ends []placement.Deal
}

func (f facts) plan() (next plan) {
	for _, p := range f.Placed {
		if !p.Kept() || p.OnSets {
			continue
		}
		work, ends := f.planVolume(p)
		if len(work.Tasks) > 0 {
			next.work = append(next.work, work)
		}
		next.ends = append(next.ends, ends...)
	}
	slices.SortStableFunc(next.work, func(a, b placement.Work) int { return cmp.Compare(f.Margin(a.Placement), f.Margin(b.Placement)) })

	protected := f.Protected()
	for _, p := range f.Placed {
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

// abandoned reports whether a volume is unfinished, cannot be completed, and has had no new deal for a long time.
func (f facts) abandoned(p *placement.Placement) bool {
	if p.State != placement.Unfinished || f.Completing(p) {
		return false
	}
	for _, deal := range p.Deals() {
		if f.Height-deal.Created < f.Blocks(abandonAfter) {
			return false
		}
	}
	return true
}

// planVolume returns the work for a volume that is live or completable, and which of its deals to end.
func (f facts) planVolume(p *placement.Placement) (placement.Work, []placement.Deal) {
	work, ends := f.planShares(p)
	switch unreadable := f.Margin(p) < 0; {
	case p.State == placement.Unfinished && unreadable:
		return placement.Work{}, nil
	case p.State == placement.Unfinished:
		// Its write was never acknowledged. Its deals are not renewed until it is whole, so they run out if it cannot be completed.
		work.Tasks = slices.DeleteFunc(work.Tasks, func(t placement.Task) bool { return t.Action() == placement.Renew && p.Opened(t.Share) })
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
			if suitable(deal) && f.Eligible[deal.Server] && !f.Copies[deal.File].GivenUp && !slices.Contains(work.Taken, deal.Server) {
				work.Taken = append(work.Taken, deal.Server)
				return &deal
			}
		}
		return nil
	}
	var withoutDeal []int
	for share, deals := range p.Shares {
		switch good := claim(deals, f.Good); {
		case good == nil:
			withoutDeal = append(withoutDeal, share)
		case f.Copies[good.File].Repairable:
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: good, Repair: true})
		case f.Served(*good):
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
		if cannotMove := f.MoveTried[survey.ShareID{Volume: p.ID, Number: share}] || f.Margin(p) < 0; deal == nil && cannotMove {
			if task.Deal = f.copyToRenew(p, share); task.Deal != nil {
				task.InPlace, work.Taken = true, append(work.Taken, task.Deal.Server)
			}
		}
		work.Tasks, ends = append(work.Tasks, task), append(ends, f.superseded(p.Shares[share])...)
	}
	return work, ends
}

// renewable reports whether a copy is worth another deal, given its newest one. While that deal binds
// the server, the patience applies. Once it has ended, the server must hand the copy over.
func (f facts) renewable(d placement.Deal) bool {
	return d.Status != types.StatusFailed && (!d.Status.Ended() || f.Served(d) || f.Copies[d.File].Repairable)
}

// copyToRenew is for a share that should move and cannot. If the share is about to run out,
// it returns a copy that can be renewed where it is. Otherwise it returns nil.
func (f facts) copyToRenew(p *placement.Placement, share int) *placement.Deal {
	if slices.ContainsFunc(p.Shares[share], func(d placement.Deal) bool { return f.Served(d) && (d.Pending() || f.Lasting(d)) }) {
		return nil
	}
	copies := p.Copies(share)
	if i := slices.IndexFunc(copies, f.Served); i >= 0 {
		return &copies[i]
	}
	return nil
}

// superseded returns those of a share's deals that can be ended because the same copy has a newer deal, which is good.
func (f facts) superseded(deals []placement.Deal) []placement.Deal {
	return slices.DeleteFunc(slices.Clone(deals), func(old placement.Deal) bool {
		return !old.Endable || !slices.ContainsFunc(deals, func(d placement.Deal) bool {
			return d.ID > old.ID && d.File == old.File && f.Good(d) && f.Served(d)
		})
	})
}
