// Package upkeep renews, repairs and moves a vault's shares, and ends the deals
// that are no longer needed. It acts on the chain's state, so it can be killed at
// any point, and two may run at once. docs/vault-shares.md has its rules.
package upkeep

import (
	"cmp"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// A deal is renewed in the last of renewalParts of its length, and at most maxLead before its end.
	renewalParts, maxLead = 3, 30 * 24 * time.Hour
	// strayLife is how long a volume that does not count is left to its writer.
	strayLife = 7 * 24 * time.Hour
)

// facts are all that a plan depends on.
type facts struct {
	height    int64
	blockTime time.Duration
	stocks    []*placement.Placement
	// eligible has the servers of the policy that are registered and not retiring.
	eligible map[string]bool
	// sights lacks the uploads that there was no need to ask for.
	sights map[por.FileID]sight
	// stuck has the shares for which another server has been sought in this pass.
	stuck map[shareID]bool
}

type shareID struct {
	volume placement.VolumeID
	number int
}

// sight is what came of asking for an upload.
type sight struct {
	// err is nil if the server handed over all that was asked for.
	err error
	// legible is whether the upload can help to read its volume, if need be through its own parity.
	legible bool
	// mendable is whether it is damaged and no repair has been tried.
	mendable bool
	// abandoned is whether it has been failing for longer than the owner's patience.
	abandoned bool
}

func (f facts) served(d placement.Deal) bool {
	seen, asked := f.sights[d.File]
	return asked && seen.err == nil
}

func (f facts) blocks(d time.Duration) int64 { return int64(d / f.blockTime) }

// renewalHeight is when an ACTIVE deal comes near its end.
func (f facts) renewalHeight(d placement.Deal) int64 {
	return d.End - min((d.End-d.Opened)/renewalParts, f.blocks(maxLead))
}

// margin is how many more of its shares a volume can lose. Below zero, it is lost.
func (f facts) margin(stock *placement.Placement) int {
	margin := -stock.Spread.K
	for _, deals := range stock.Shares {
		if slices.ContainsFunc(deals, func(d placement.Deal) bool { return f.sights[d.File].legible }) {
			margin++
		}
	}
	return margin
}

// plan is what upkeep does next.
type plan struct {
	// work has the volumes with the least margin first.
	work []placement.Work
	ends []placement.Deal
}

func (f facts) plan() (p plan) {
	// The volumes that a lost one has replaced may be all that is left of its files.
	spared := map[placement.VolumeID]bool{}
	for _, stock := range f.stocks {
		if !stock.Kept() {
			continue
		}
		work, ends := f.planVolume(stock)
		if f.margin(stock) < 0 {
			work.Tasks = slices.DeleteFunc(work.Tasks, func(t placement.Task) bool { return t.Deal == nil || t.Repair })
			for _, id := range stock.Replaces {
				spared[id] = true
			}
		} else {
			p.ends = append(p.ends, ends...)
		}
		if len(work.Tasks) > 0 {
			p.work = append(p.work, work)
		}
	}
	slices.SortStableFunc(p.work, func(a, b placement.Work) int { return cmp.Compare(f.margin(a.Placement), f.margin(b.Placement)) })

	for _, stock := range f.stocks {
		if stock.State == placement.Replaced && !spared[stock.ID] || stock.State == placement.Unfinished && !stock.Completable && f.forsaken(stock) {
			for _, deal := range stock.Deals() {
				if deal.Endable {
					p.ends = append(p.ends, deal)
				}
			}
		}
	}
	return p
}

func (f facts) forsaken(stock *placement.Placement) bool {
	for _, deal := range stock.Deals() {
		if f.height-deal.Created < f.blocks(strayLife) {
			return false
		}
	}
	return true
}

func (f facts) planVolume(stock *placement.Placement) (work placement.Work, ends []placement.Deal) {
	work.Placement = stock
	// claim takes the server of the first deal that passes a test, if the share may stay there.
	claim := func(deals []placement.Deal, test func(placement.Deal) bool) *placement.Deal {
		for _, deal := range deals {
			if test(deal) && f.eligible[deal.Server] && !f.sights[deal.File].abandoned && !slices.Contains(work.Taken, deal.Server) {
				work.Taken = append(work.Taken, deal.Server)
				return &deal
			}
		}
		return nil
	}
	var wanting []int
	for share, deals := range stock.Shares {
		switch anchor := claim(deals, f.good); {
		case anchor == nil:
			wanting = append(wanting, share)
		case f.sights[anchor.File].mendable:
			work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: anchor, Repair: true})
		case f.served(*anchor):
			at := slices.IndexFunc(deals, func(d placement.Deal) bool { return d.ID == anchor.ID })
			newer, older := deals[:at], deals[at+1:]
			ends = append(ends, slices.DeleteFunc(slices.Clone(older), func(d placement.Deal) bool { return !d.Endable })...)
			// A newer deal that is no good can be ended only once there is a newer still.
			if slices.ContainsFunc(newer, func(d placement.Deal) bool { return d.Endable }) && !slices.ContainsFunc(newer, placement.Deal.Pending) {
				work.Tasks = append(work.Tasks, placement.Task{Share: share, Deal: anchor, Stay: true})
			}
		}
	}
	for _, share := range wanting {
		deal := claim(stock.Shares[share], placement.Deal.Pending)
		if deal == nil {
			deal = claim(stock.Copies(share), f.renewable)
		}
		task := placement.Task{Share: share, Deal: deal, Stay: deal != nil && !deal.Status.Ended()}
		if deal == nil && (f.stuck[shareID{stock.ID, share}] || f.margin(stock) < 0) {
			if task.Deal = f.stopgap(stock, share); task.Deal != nil {
				task.Stopgap, work.Taken = true, append(work.Taken, task.Deal.Server)
			}
		}
		work.Tasks, ends = append(work.Tasks, task), append(ends, f.renewedInPlace(stock.Shares[share])...)
	}
	return work, ends
}

// stopgap returns the upload to renew so that a share that cannot move does not run out, if it would.
func (f facts) stopgap(stock *placement.Placement, share int) *placement.Deal {
	if slices.ContainsFunc(stock.Shares[share], func(d placement.Deal) bool { return f.served(d) && (d.Pending() || f.lasting(d)) }) {
		return nil
	}
	copies := stock.Copies(share)
	if i := slices.IndexFunc(copies, f.served); i >= 0 {
		return &copies[i]
	}
	return nil
}

// renewedInPlace returns those of a share's deals that a good one over the same upload has outdated.
func (f facts) renewedInPlace(deals []placement.Deal) []placement.Deal {
	return slices.DeleteFunc(slices.Clone(deals), func(old placement.Deal) bool {
		return !old.Endable || !slices.ContainsFunc(deals, func(d placement.Deal) bool {
			return d.ID > old.ID && d.File == old.File && f.good(d) && f.served(d)
		})
	})
}

// lasting reports whether a deal is running, and not near its end.
func (f facts) lasting(d placement.Deal) bool {
	return d.Status == types.StatusActive && !d.Noticed && f.height < f.renewalHeight(d)
}

// good reports whether a deal needs no successor on its own account.
func (f facts) good(d placement.Deal) bool { return f.lasting(d) && !d.Dismissed }

// renewable reports whether the upload of a deal, its newest, is worth another.
// A server that is still bound gets the owner's patience, and one that is not gets none.
func (f facts) renewable(d placement.Deal) bool {
	return d.Status != types.StatusFailed && (!d.Status.Ended() || f.served(d) || f.sights[d.File].mendable)
}
