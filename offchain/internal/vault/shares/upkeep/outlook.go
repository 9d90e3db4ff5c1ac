package upkeep

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// outlook predicts what upkeep will do. It uses the plans that upkeep itself would make, so the two cannot disagree.
type outlook struct {
	reporter
	// now has the work for each volume. later has the work that there will be when the patience with every failing copy has ended.
	now, later map[placement.VolumeID]placement.Work
	counted    survey.Record
	// refusals has the servers of the policy that are known not to take a share, each with the reason.
	refusals map[string]error
	// noAuditor is whether every auditor of the policy is unfit or has stopped working.
	noAuditor bool
}

func (s reporter) newOutlook(ctx context.Context, counted survey.Record) *outlook {
	o := &outlook{reporter: s, counted: counted, noAuditor: !slices.ContainsFunc(s.Policy.Auditors, s.auditorWorks)}
	later := s.Facts
	later.Copies = maps.Clone(s.Copies)
	for file, state := range later.Copies {
		state.GivenUp = state.Err != nil && !state.Repairable
		later.Copies[file] = state
	}
	o.now, o.later = s.workFor(s.Facts), s.workFor(later)
	// Servers are asked only if a share has to move, and then for room for the largest such share.
	sizes := map[string]int64{}
	for _, work := range o.later {
		if !s.Offline() && slices.ContainsFunc(work.Tasks, func(t placement.Task) bool { return t.Action() == placement.Rebuild }) {
			for _, server := range s.spares(work) {
				sizes[server] = max(sizes[server], work.Placement.ShareSize())
			}
		}
	}
	o.refusals = s.refusalsOf(ctx, sizes)
	return o
}

func (s reporter) workFor(facts survey.Facts) map[placement.VolumeID]placement.Work {
	works := map[placement.VolumeID]placement.Work{}
	for _, format := range s.client.Formats() {
		for _, work := range format.Work(facts) {
			works[work.Placement.ID] = work
		}
	}
	return works
}

// auditorWorks reports whether an auditor can take deals and is not known to have stopped. It has stopped if it
// has let a deal expire or was dismissed from one that has not ended, and has opened no later deal that it still audits.
func (s reporter) auditorWorks(account string) bool {
	if auditor, registered := s.Chooser.Auditors[account]; !registered || auditor.Unfit != nil {
		return false
	}
	deals := slices.Concat(s.KeptShares()...)
	for _, set := range s.Sets {
		deals = append(deals, set.Deal)
	}
	var lastGood, lastBad uint64
	for _, deal := range deals {
		switch {
		case deal.Auditor != account:
		case deal.Status == types.StatusExpired, deal.Dismissed && !deal.Status.Ended():
			lastBad = max(lastBad, deal.ID)
		case deal.Opened != 0 && !deal.Dismissed:
			lastGood = max(lastGood, deal.ID)
		}
	}
	return lastGood >= lastBad
}

// usable reports whether a server can take deals, as far as the chain and the probes tell.
func (s reporter) usable(account string) bool {
	server, registered := s.Chooser.Servers[account]
	return registered && server.Unfit == nil && !s.Silent(account) && !s.Distrusted[account] && (server.NoSets == nil || s.Policy.Format != placement.Format2)
}

// spares lists the usable servers to which some work may move a share.
func (s reporter) spares(work placement.Work) []string {
	return slices.DeleteFunc(slices.Clone(s.Policy.Servers), func(server string) bool {
		return !s.usable(server) || slices.Contains(work.Taken, server) || !work.Placement.MayUploadTo(server)
	})
}

// refusalsOf asks each server whether it would take a file of the given size, and returns the errors of those that would not.
func (s reporter) refusalsOf(ctx context.Context, sizes map[string]int64) map[string]error {
	if !s.client.Serial() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, placement.OfferTimeout)
		defer cancel()
	}
	var mu sync.Mutex
	refusals := map[string]error{}
	pass.ForEach(ctx, s.client.Client, slices.Sorted(maps.Keys(sizes)), 0, func(server string) {
		if err := s.Chooser.Offer(ctx, server, sizes[server]); placement.ServerAtFault(err) || err != nil && ctx.Err() != nil {
			mu.Lock()
			defer mu.Unlock()
			refusals[server] = err
		}
	})
	return refusals
}

// setSteps sets Next and Until for the shares of a live volume.
func (o *outlook) setSteps(p *placement.Placement, shares []Share) {
	if o.Offline() {
		return
	}
	now, later := o.now[p.ID], o.later[p.ID]
	later.Placement = p
	for _, task := range now.Tasks {
		shares[task.Share].Next = map[placement.Action]Step{placement.Rebuild: Move, placement.Renew: Renew, placement.Await: Renew, placement.Repair: Repair}[task.Action()]
	}
	for _, task := range later.Tasks {
		// A pass also tries to renew a failing copy that is due, but that does not make its server hand it over.
		if share := &shares[task.Share]; task.Action() == placement.Rebuild && share.Next != Move {
			failing := share.Deal
			if deals := p.Shares[task.Share]; len(deals) > 0 && deals[0].Member {
				failing = deals[0] // Upkeep goes by a share's newest member.
			}
			share.Next, share.Awaited = Wait, failing.Server
			if _, begun := o.counted.FailingSince(failing.File); begun {
				since, _ := o.Record.FailingSince(failing.File)
				share.Until = since.Add(o.patience)
			}
		}
	}

	spares := len(slices.DeleteFunc(o.spares(later), func(server string) bool { return o.refusals[server] != nil }))
	for _, step := range []Step{Move, Wait, Renew} {
		for i := range shares {
			switch share := &shares[i]; {
			case share.Next != step:
			case step != Renew && spares == 0:
				share.Next, share.Until = NeedsServer, time.Time{}
			case o.noAuditor:
				share.Next, share.Until = NeedsAuditor, time.Time{}
			case step != Renew:
				spares--
			}
		}
	}
}
