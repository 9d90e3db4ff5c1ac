package members

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
)

// Up to volumesAtOnce volumes are rebuilt at once. One whose shares are over largeShare takes
// all the memory that an upload may have, and is rebuilt alone.
const volumesAtOnce, largeShare = 8, 1 << 20

// step is one step of upkeep: the facts of one survey, and the pass that acts on them.
type step struct {
	*Format
	facts
	pass *pass.Pass
}

// Act implements shares.Format.
func (f *Format) Act(ctx context.Context, surveyed survey.Facts, p *pass.Pass) bool {
	if surveyed.Policy.Format != placement.Format2 {
		return false
	}
	s := step{f, facts{surveyed}, p}
	works := p.Untried(s.work())
	// Repairs come first, since a challenge may be running. Drops and ends are next, since they bring coins back.
	repairedSets := s.repairSets(ctx)
	reporting := s.repairShares(ctx, only(works, placement.Repair))
	superseded, singles := s.superseded()
	dropped := s.dropSuperseded(ctx, superseded)
	dropped = s.dropReplaced(ctx) || dropped
	ended := p.End(ctx, s.State, append(singles, s.setsToEnd()...))
	paid := s.pay(ctx, only(works, placement.Renew, placement.Rebuild))
	checked := s.spotCheck(ctx, reporting)
	return s.checkpoint(ctx) || len(works) > 0 || repairedSets || dropped || ended || paid || checked
}

// only returns the works with just their tasks of some kinds.
func only(works []placement.Work, actions ...placement.Action) (chosen []placement.Work) {
	for _, work := range works {
		work.Tasks = slices.DeleteFunc(slices.Clone(work.Tasks), func(t placement.Task) bool { return !slices.Contains(actions, t.Action()) })
		if len(work.Tasks) > 0 {
			chosen = append(chosen, work)
		}
	}
	return chosen
}

// pay does what costs coins: it renews, rebuilds, and opens the next sets. It reports whether there was any of that.
func (s step) pay(ctx context.Context, works []placement.Work) bool {
	opens := slices.DeleteFunc(s.serversToOpen(), func(server string) bool { return s.pass.Repeats(pass.Attempt{What: "open", Server: server}) })
	if len(works)+len(opens) == 0 {
		return false
	}
	session, err := s.newSession(ctx, s.State)
	if err != nil {
		s.pass.Fail(err)
		return true
	}
	s.Avoid(session.Chooser)
	for server, distrusted := range s.Distrusted {
		if distrusted {
			session.Demote(server)
		}
	}
	works, err = s.pass.FitToFunds(ctx, s.State, session.Chooser, works, func(works []placement.Work) error { return session.affordWork(ctx, works) })
	atOnce := volumesAtOnce
	if err != nil {
		// There are not enough coins for all. They go to one piece of work after another, and each reports its own lack.
		atOnce = 1
	}
	renewals := renewalsByServer(only(works, placement.Renew))
	pass.ForEach(ctx, s.client, slices.Sorted(maps.Keys(renewals)), atOnce, func(server string) { s.renew(ctx, session, server, renewals[server]) })
	s.rebuild(ctx, session, only(works, placement.Rebuild), atOnce)
	pass.ForEach(ctx, s.client, opens, atOnce, func(server string) {
		if set, err := session.setOn(ctx, server, func(state placement.State, set placement.Set) bool { return goodSet(state, set) && roomy(set) }); err != nil {
			s.pass.Fail(fmt.Errorf("open the next set with server %s: %w", server, err))
		} else {
			s.pass.Count(pass.Done{}, "Opened set %d with server %s, whose other sets are nearly full.", set.ID, server)
		}
	})
	return true
}

// affordWork returns nil once the account holds about enough for the renewals and rebuilds.
func (s *session) affordWork(ctx context.Context, works []placement.Work) error {
	var total placement.Quote
	for server, renewals := range renewalsByServer(only(works, placement.Renew)) {
		quote, err := s.priceAnywhere(ctx, server, goodSet, s.candidates(renewals), renewAtOnce)
		if err != nil {
			return err
		}
		total = total.Plus(1, quote)
	}
	var rebuilt []placement.Candidate
	for _, work := range only(works, placement.Rebuild) {
		rebuilt = append(rebuilt, slices.Repeat([]placement.Candidate{blankCandidate(work.Placement.Volume)}, len(work.Tasks))...)
	}
	quote, err := s.priceAnywhere(ctx, "", noSet, rebuilt, 1)
	if total = total.Plus(1, quote); err != nil || total.IsZero() {
		return err
	}
	return s.client.Afford(ctx, total.Total())
}

// rebuild places shares anew. Each volume streams from k of its shares to the new servers, with no temporary file.
func (s step) rebuild(ctx context.Context, session *session, works []placement.Work, atOnce int) {
	memory := semaphore.NewWeighted(volumesAtOnce)
	pass.ForEach(ctx, s.client, works, atOnce, func(work placement.Work) {
		p, weight := work.Placement, int64(1)
		if p.ShareSize() > largeShare {
			weight = volumesAtOnce
		}
		if memory.Acquire(ctx, weight) != nil {
			return
		}
		defer memory.Release(weight)
		u := session.newUpload(work, func(ctx context.Context) io.ReadCloser { return s.client.Open(ctx, p.Volume) })
		for server, distrusted := range s.Distrusted {
			u.taken[server] = u.taken[server] || distrusted
		}
		for _, task := range work.Tasks {
			// A server that has just refused to renew the share would only take it in order to be asked again.
			if member, _ := newestMember(p, task.Share); s.Refused[survey.ShareID{Volume: p.ID, Number: task.Share}] {
				u.taken[member.Server] = true
			}
		}
		err := u.run(ctx)
		for _, task := range work.Tasks {
			s.pass.Record(p.ID, task, cmp.Or(u.unplaced[task.Share], err))
		}
	})
}
