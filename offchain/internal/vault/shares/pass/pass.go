// Package pass holds what one pass of upkeep has tried, done and failed to do. The two formats share it.
package pass

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/por"
)

// endsAtOnce bounds the deals that are being ended.
const endsAtOnce = 64

// Done counts what a pass did.
type Done struct {
	// Renewed, Rebuilt, Repaired and Dropped count shares. Ended counts deals, and Demanded chunks.
	Renewed, Rebuilt, Repaired, Dropped, Ended, Demanded int
}

// Plus returns the sum of two counts.
func (d Done) Plus(e Done) Done {
	return Done{d.Renewed + e.Renewed, d.Rebuilt + e.Rebuilt, d.Repaired + e.Repaired, d.Dropped + e.Dropped, d.Ended + e.Ended, d.Demanded + e.Demanded}
}

// Pass is the state of one pass. Its methods are safe for concurrent use. Its fields are for the time between two steps.
type Pass struct {
	// Probes and Repaired are those of a survey.History, and MoveTried and Refused those of survey.Facts.
	Probes             map[por.FileID]error
	Repaired           map[por.FileID]bool
	MoveTried, Refused map[survey.ShareID]bool

	Done               Done
	Failures, Warnings []error

	client *placement.Client
	notice func(text string)
	// renewalCost prices a new term for the whole vault.
	renewalCost func(context.Context, placement.State) (placement.Quote, error)

	mu    sync.Mutex
	tried map[Attempt]bool
}

// New starts a pass. notice, if set, receives a sentence for each thing that is done.
func New(client *placement.Client, notice func(text string), renewalCost func(context.Context, placement.State) (placement.Quote, error)) *Pass {
	return &Pass{
		Probes: map[por.FileID]error{}, Repaired: map[por.FileID]bool{}, MoveTried: map[survey.ShareID]bool{}, Refused: map[survey.ShareID]bool{},
		client: client, notice: notice, renewalCost: renewalCost, tried: map[Attempt]bool{},
	}
}

// Attempt is something that a pass does at most once. Its caller fills in the fields that tell it from others.
type Attempt struct {
	What   string
	Action placement.Action
	Share  survey.ShareID
	Deal   uint64
	File   por.FileID
	Server string
}

// Repeats reports whether an attempt has been made before, and records it.
func (p *Pass) Repeats(a Attempt) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	tried := p.tried[a]
	p.tried[a] = true
	return tried
}

// Untried returns the works without the tasks that the pass has tried, and records the rest as tried.
func (p *Pass) Untried(works []placement.Work) (untried []placement.Work) {
	for _, work := range works {
		var tasks []placement.Task
		for _, task := range work.Tasks {
			attempt := Attempt{Action: task.Action(), Share: survey.ShareID{Volume: work.Placement.ID, Number: task.Share}}
			switch {
			case task.Deal == nil:
				p.MoveTried[attempt.Share] = true
			case task.Deal.Member && !task.Repair:
				// A member is renewed again after a repair, or if another upkeep has ended the set that it has just joined.
				if attempt.Deal = task.Deal.ID; p.Repaired[task.Deal.File] {
					attempt.What = "after a repair"
				}
			}
			if !p.Repeats(attempt) {
				tasks = append(tasks, task)
			}
		}
		if work.Tasks = tasks; len(tasks) > 0 {
			untried = append(untried, work)
		}
	}
	return untried
}

// Record notes how a task has ended.
func (p *Pass) Record(volume placement.VolumeID, task placement.Task, err error) {
	share := fmt.Sprintf("share %d of volume %s", task.Share, volume)
	if task.Repair {
		p.NoteRepair(task.Deal.File, err)
	}
	if err != nil {
		p.Fail(fmt.Errorf("%s: %w", share, err))
		return
	}
	if task.Deal != nil {
		p.reprobe(task.Deal.File)
	}
	switch task.Action() {
	case placement.Rebuild:
		p.Count(Done{Rebuilt: 1}, "Rebuilt %s from the others, and placed it.", share)
	case placement.Repair:
		p.Count(Done{Repaired: 1}, "Repaired %s on server %s.", share, task.Deal.Server)
	case placement.Renew:
		p.Count(Done{Renewed: 1}, "Renewed %s.", share)
	case placement.Await:
	}
}

// NoteRepair records how the repair of a file has ended.
func (p *Pass) NoteRepair(file por.FileID, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	// A repair that fails for a reason of our own is not held against the server.
	if err == nil || placement.ServerAtFault(err) {
		p.Repaired[file] = !errors.Is(err, placement.ErrSilent)
	}
}

// reprobe makes the next survey probe a failing copy again, since it may have been repaired.
func (p *Pass) reprobe(file por.FileID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.Probes[file] != nil {
		delete(p.Probes, file)
	}
}

// NoteTrouble tells the next survey what a server has said about a copy, in place of a probe.
func (p *Pass) NoteTrouble(file por.FileID, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.Probes[file] = err
}

// NoteRefusal records that a share's server will not renew it.
func (p *Pass) NoteRefusal(share survey.ShareID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.Refused[share] = true
}

// Count adds to what was done, and announces it.
func (p *Pass) Count(done Done, format string, args ...any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.Done = p.Done.Plus(done); p.notice != nil {
		p.notice(fmt.Sprintf(format, args...))
	}
}

// Fail records what could not be done. It ignores nil.
func (p *Pass) Fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		p.Failures = append(p.Failures, err)
	}
}

// End gives notice on those of the deals that the pass has not tried to end, and reports whether there were any.
func (p *Pass) End(ctx context.Context, state placement.State, deals []placement.Deal) bool {
	deals = slices.DeleteFunc(slices.Clone(deals), func(d placement.Deal) bool { return p.Repeats(Attempt{What: "end", Deal: d.ID}) })
	p.CoverGas(ctx, state, len(deals))
	ForEach(ctx, p.client, deals, endsAtOnce, func(deal placement.Deal) {
		if err := p.client.Network().End(ctx, deal); err != nil {
			p.Fail(err)
		} else {
			p.Count(Done{Ended: 1}, "Ended deal %d with server %s, which is no longer needed.", deal.ID, deal.Server)
		}
	})
	return len(deals) > 0
}

// CoverGas tops up the account for so many small transactions. If it cannot, each of them reports the lack itself.
func (p *Pass) CoverGas(ctx context.Context, state placement.State, transactions int) {
	if transactions == 0 {
		return
	}
	chooser, err := p.client.NewChooser(ctx, state, placement.Format1)
	if err != nil {
		return
	}
	if one, err := chooser.Price(ctx, 0); err == nil && one.Gas.IsPositive() {
		_ = p.client.Afford(ctx, placement.Quote{}.Plus(transactions, one).Gas)
	}
}

// ForEach calls do for the items in order, up to limit at once or all at once if limit is 0. For a serial client it calls one at a time.
func ForEach[T any](ctx context.Context, client *placement.Client, items []T, limit int, do func(T)) {
	group, _ := placement.NewGroup(ctx, client.Serial(), limit)
	for _, item := range items {
		group.Go(func() error {
			do(item)
			return nil
		})
	}
	_ = group.Wait() // No function returns an error.
}
