package upkeep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

// volumesAtOnce and endsAtOnce bound the work that is under way.
const volumesAtOnce, endsAtOnce = 8, 64

// pass is the state of one call of Keeper.Pass.
type pass struct {
	client *placement.Client
	config Config

	tried     map[attempt]bool
	moveTried map[shareID]bool
	warnings  []error

	// mu guards the rest while a plan is carried out.
	mu       sync.Mutex
	probes   map[por.FileID]error
	repaired map[por.FileID]bool
	done     Done
	failures []error
}

func newPass(client *placement.Client, config Config) *pass {
	return &pass{
		client: client, config: config,
		tried: map[attempt]bool{}, moveTried: map[shareID]bool{}, probes: map[por.FileID]error{}, repaired: map[por.FileID]bool{},
	}
}

// attempt is something that a pass does at most once.
type attempt struct {
	action action
	share  shareID
	deal   uint64
}

// repeats reports whether an attempt has been made before, and records it.
func (p *pass) repeats(a attempt) bool {
	tried := p.tried[a]
	p.tried[a] = true
	return tried
}

// act carries out those parts of a survey's plan that this pass has not tried yet, and reports whether there were any.
func (p *pass) act(ctx context.Context, s *survey) bool {
	f := s.facts
	f.moveTried = p.moveTried
	plan := f.plan()
	ends := slices.DeleteFunc(plan.ends, func(d placement.Deal) bool { return p.repeats(attempt{action: end, deal: d.ID}) })
	var works []placement.Work
	for _, work := range plan.work {
		work.Tasks = slices.DeleteFunc(work.Tasks, func(t placement.Task) bool {
			share := shareID{work.Placement.ID, t.Share}
			if actionOf(t) == rebuild {
				p.moveTried[share] = true
			}
			return p.repeats(attempt{action: actionOf(t), share: share})
		})
		if len(work.Tasks) > 0 {
			works = append(works, work)
		}
	}
	for _, deals := range s.keptShares() {
		for _, deal := range deals {
			switch err := s.copies[deal.File].err; {
			case errors.Is(err, placement.ErrSilent):
				s.maker.Exclude(deal.Server, err)
			case err != nil:
				s.maker.Demote(deal.Server)
			}
		}
	}
	// Ending deals comes first, since it brings coins back.
	p.end(ctx, s, ends)
	p.work(ctx, s, works)
	return len(ends)+len(works) > 0
}

func (p *pass) end(ctx context.Context, s *survey, deals []placement.Deal) {
	if len(deals) == 0 {
		return
	}
	// This tops up the account for gas. If it cannot, each transaction reports the lack itself.
	if one, err := s.maker.Price(ctx, 0); err == nil && one.Gas.IsPositive() {
		_ = p.client.Afford(ctx, placement.Quote{}.Plus(len(deals), one).Gas)
	}
	forEach(ctx, p.client, deals, endsAtOnce, func(deal placement.Deal) {
		err := p.client.End(ctx, deal)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.count(&p.done.Ended, err, fmt.Sprintf("Ended deal %d with server %s, which is no longer needed.", deal.ID, deal.Server))
	})
}

func (p *pass) work(ctx context.Context, s *survey, works []placement.Work) {
	if len(works) == 0 {
		return
	}
	do := func(work placement.Work) {
		failures := s.maker.Do(ctx, work)
		p.mu.Lock()
		defer p.mu.Unlock()
		for i, task := range work.Tasks {
			p.record(work.Placement.ID, task, failures[i])
		}
	}
	works, err := p.fitToFunds(ctx, s, works)
	if err == nil {
		forEach(ctx, p.client, works, volumesAtOnce, do)
		return
	}
	// There are not enough coins for all. They go to one volume after another, those with the least margin first.
	for _, work := range works {
		if err := s.afford(ctx, work); err != nil {
			p.fail(fmt.Errorf("volume %s: %w", work.Placement.ID, err))
			work.Tasks = slices.DeleteFunc(work.Tasks, placement.Task.Pays)
		}
		do(work)
	}
}

// record notes how a task has ended.
func (p *pass) record(volume placement.VolumeID, task placement.Task, err error) {
	share := fmt.Sprintf("share %d of volume %s", task.Share, volume)
	if task.Repair && (err == nil || placement.ServerAtFault(err)) {
		p.repaired[task.Deal.File] = true
	}
	if task.Deal != nil && p.probes[task.Deal.File] != nil && err == nil {
		delete(p.probes, task.Deal.File) // The copy may have been repaired, so the next survey probes it again.
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", share, err)
	}
	switch actionOf(task) {
	case rebuild:
		p.count(&p.done.Rebuilt, err, "Rebuilt "+share+" from the others, and placed it.")
	case repair:
		p.count(&p.done.Repaired, err, "Repaired "+share+" on server "+task.Deal.Server+".")
	case renew:
		p.count(&p.done.Renewed, err, "Renewed "+share+".")
	default:
		p.fail(err)
	}
}

// count records a failure, or else counts a success and announces it.
func (p *pass) count(counter *int, err error, notice string) {
	if err != nil {
		p.fail(err)
		return
	}
	if *counter++; p.config.Notice != nil {
		p.config.Notice(notice)
	}
}

func (p *pass) fail(err error) {
	if err != nil {
		p.failures = append(p.failures, err)
	}
}

// forEach calls do for the items in order, up to limit at once or all at once if limit is 0. For a serial client it calls one at a time.
func forEach[T any](ctx context.Context, client *placement.Client, items []T, limit int, do func(T)) {
	group, _ := placement.NewGroup(ctx, client.Serial(), limit)
	for _, item := range items {
		group.Go(func() error {
			do(item)
			return nil
		})
	}
	_ = group.Wait() // No function returns an error.
}
