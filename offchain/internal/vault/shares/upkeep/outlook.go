package upkeep

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// offerTimeout is how long a report waits for a server to say whether it would take a share.
const offerTimeout = 15 * time.Second

// outlook predicts what upkeep will do. It uses the plans that upkeep itself would make, so the two cannot disagree.
type outlook struct {
	*survey
	// later is the facts as they will be when the patience with every failing copy has ended.
	later   facts
	counted outages
	// refusals has the servers of the policy that are known not to take a share, each with the reason.
	refusals map[string]error
	// noAuditor is whether every auditor of the policy is unfit or has stopped working.
	noAuditor bool
}

func (s *survey) newOutlook(ctx context.Context, counted outages) *outlook {
	o := &outlook{survey: s, later: s.facts, counted: counted, noAuditor: !slices.ContainsFunc(s.policy.Auditors, s.auditorWorks)}
	o.later.copies = maps.Clone(s.copies)
	for file, state := range o.later.copies {
		state.givenUp = state.err != nil && !state.repairable
		o.later.copies[file] = state
	}
	// Servers are asked only if a share has to move, and then for room for the largest such share.
	sizes := map[string]int64{}
	for _, work := range o.later.plan().work {
		if !s.offline() && slices.ContainsFunc(work.Tasks, func(t placement.Task) bool { return actionOf(t) == rebuild }) {
			for _, server := range s.spares(work) {
				sizes[server] = max(sizes[server], work.Placement.ShareSize())
			}
		}
	}
	o.refusals = s.refusalsOf(ctx, sizes)
	return o
}

// auditorWorks reports whether an auditor can take deals and is not known to have stopped. It has stopped if it
// has let a deal expire or was dismissed from one that has not ended, and has opened no later deal that it still audits.
func (s *survey) auditorWorks(account string) bool {
	if auditor, registered := s.maker.Auditors[account]; !registered || auditor.Unfit != nil {
		return false
	}
	var lastGood, lastBad uint64
	for _, deals := range s.keptShares() {
		for _, deal := range deals {
			switch {
			case deal.Auditor != account:
			case deal.Status == types.StatusExpired, deal.Dismissed && !deal.Status.Ended():
				lastBad = max(lastBad, deal.ID)
			case deal.Opened != 0 && !deal.Dismissed:
				lastGood = max(lastGood, deal.ID)
			}
		}
	}
	return lastGood >= lastBad
}

// usable reports whether a server can take deals, as far as the chain and the probes tell.
func (s *survey) usable(account string) bool {
	server, registered := s.maker.Servers[account]
	return registered && server.Unfit == nil && !s.silent(account)
}

// spares lists the usable servers to which some work may move a share.
func (s *survey) spares(work placement.Work) []string {
	return slices.DeleteFunc(slices.Clone(s.policy.Servers), func(server string) bool {
		return !s.usable(server) || slices.Contains(work.Taken, server) || !work.Placement.MayUploadTo(server)
	})
}

// refusalsOf asks each server whether it would take a file of the given size, and returns the errors of those that would not.
func (s *survey) refusalsOf(ctx context.Context, sizes map[string]int64) map[string]error {
	if !s.client.Serial() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, offerTimeout)
		defer cancel()
	}
	var mu sync.Mutex
	refusals := map[string]error{}
	forEach(ctx, s.client, slices.Sorted(maps.Keys(sizes)), 0, func(server string) {
		if err := s.maker.Offer(ctx, server, sizes[server]); placement.ServerAtFault(err) || err != nil && ctx.Err() != nil {
			mu.Lock()
			defer mu.Unlock()
			refusals[server] = err
		}
	})
	return refusals
}

// setSteps sets Next and Until for the shares of a live volume.
func (o *outlook) setSteps(p *placement.Placement, shares []Share) {
	if o.offline() {
		return
	}
	now, _ := o.planVolume(p)
	later, _ := o.later.planVolume(p)
	for _, task := range now.Tasks {
		shares[task.Share].Next = map[action]Step{rebuild: Move, renew: Renew, await: Renew, repair: Repair}[actionOf(task)]
	}
	for _, task := range later.Tasks {
		// A pass also tries to renew a failing copy that is due, but that does not make its server hand it over.
		if share := &shares[task.Share]; actionOf(task) == rebuild && share.Next != Move {
			share.Next = Wait
			if _, begun := o.counted.find(share.Deal.File); begun {
				outage, _ := o.outages.find(share.Deal.File)
				share.Until = outage.Since.Add(o.config.Patience)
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
