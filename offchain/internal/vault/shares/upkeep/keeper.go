package upkeep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// DefaultPatience is how long a share may go unserved before it is moved.
	DefaultPatience = 24 * time.Hour
	// maxSteps bounds the plans of one pass. The longest chain is a repair, a move,
	// the renewal that outdates a bad deal or stands in for the move, and the ends.
	maxSteps = 6
	// volumesAtOnce and endsAtOnce bound the work that is under way.
	volumesAtOnce, endsAtOnce = 8, 64
)

// Config says how a Keeper judges servers.
type Config struct {
	// Patience is how long a server may fail to hand a share over. With zero, once is enough.
	Patience time.Duration
	// Trust is how long a share that was handed over need not be asked for again.
	Trust time.Duration
	// Notice, if set, is told in a sentence of each thing done.
	Notice func(text string)
}

// Keeper does the upkeep of one vault. It is not safe for concurrent use, but
// any number may work on a vault.
type Keeper struct {
	client *placement.Client
	config Config
	// served has when each upload was last handed over.
	served map[por.FileID]time.Time
}

// New contacts nobody.
func New(s *placement.Client, config Config) *Keeper {
	return &Keeper{client: s, config: config, served: map[por.FileID]time.Time{}}
}

// Done counts what a pass did.
type Done struct {
	// Renewed, Rebuilt and Repaired count shares, and Ended deals.
	Renewed, Rebuilt, Repaired, Ended int
}

// Pass does all that there is to do, and reports on the vault as it leaves it. What
// it could not do is in the report. An error means that it could not see the vault.
func (k *Keeper) Pass(ctx context.Context) (Report, error) {
	p := &pass{Keeper: k, probes: probes{}, tried: map[attempt]bool{}, stuck: map[shareID]bool{}, repaired: map[por.FileID]bool{}}
	start := k.client.ChainTime()
	maps.DeleteFunc(k.served, func(_ por.FileID, at time.Time) bool { return start.Sub(at) >= k.config.Trust })
	var unsaved error
	for step := 0; ; step++ {
		s, err := look(ctx, k.client, p.probes, history{served: k.served, outages: loadOutages(k.client.Dir())})
		if err != nil {
			return Report{}, err
		}
		if !s.blind() {
			unsaved = k.weigh(s, p.repaired)
			if step < maxSteps && p.act(ctx, s) {
				continue
			}
		}
		for file, err := range p.probes {
			if delete(k.served, file); err == nil {
				k.served[file] = start
			}
		}
		p.fail(unsaved)
		report, err := s.report(ctx, k.client)
		report.Done, report.Failures, report.Warnings = p.done, p.failures, append(report.Warnings, p.warnings...)
		return report, cmp.Or(err, k.client.Tidy())
	}
}

// pass is one call of Pass.
type pass struct {
	*Keeper
	tried    map[attempt]bool
	stuck    map[shareID]bool
	warnings []string

	// mu guards the rest while a plan is carried out.
	mu       sync.Mutex
	probes   probes
	repaired map[por.FileID]bool
	done     Done
	failures []error
}

// attempt is something that a pass does once at most.
type attempt struct {
	action action
	volume placement.VolumeID
	share  int
	deal   uint64
}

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

// repeats reports whether an attempt has been made, and notes it.
func (p *pass) repeats(a attempt) bool {
	tried := p.tried[a]
	p.tried[a] = true
	return tried
}

// act carries out what is new in a survey's plan, and reports whether there was any.
func (p *pass) act(ctx context.Context, s *survey) bool {
	s.stuck = p.stuck
	plan := s.plan()
	ends := slices.DeleteFunc(plan.ends, func(d placement.Deal) bool { return p.repeats(attempt{action: end, deal: d.ID}) })
	var works []placement.Work
	for _, work := range plan.work {
		work.Tasks = slices.DeleteFunc(work.Tasks, func(t placement.Task) bool {
			if t.Deal == nil {
				p.stuck[shareID{work.Placement.ID, t.Share}] = true
			}
			return p.repeats(attempt{action: actionOf(t), volume: work.Placement.ID, share: t.Share})
		})
		if len(work.Tasks) > 0 {
			works = append(works, work)
		}
	}
	for _, deals := range s.liveShares() {
		for _, deal := range deals {
			switch err := s.sights[deal.File].err; {
			case errors.Is(err, placement.ErrSilent):
				s.batch.Shun(deal.Server, err)
			case err != nil:
				s.batch.Doubt(deal.Server)
			}
		}
	}
	// Ends come first, since they bring coins back.
	p.end(ctx, s, ends)
	p.work(ctx, s, works)
	return len(ends)+len(works) > 0
}

func (p *pass) end(ctx context.Context, s *survey, deals []placement.Deal) {
	if len(deals) == 0 {
		return
	}
	// If the gas cannot be had in advance, each transaction says so itself.
	if one, err := s.batch.Price(ctx, 0); err == nil && one.Gas.IsPositive() {
		_ = p.client.Afford(ctx, placement.Quote{}.Plus(len(deals), one).Gas)
	}
	each(s.serial, deals, endsAtOnce, func(deal placement.Deal) {
		err := p.client.End(ctx, deal)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.count(&p.done.Ended, err, fmt.Sprintf("Ended deal %d with server %s, which is no longer needed.", deal.ID, deal.Server))
	})
}

func (p *pass) work(ctx context.Context, s *survey, works []placement.Work) {
	do := func(work placement.Work) {
		failures := s.batch.Do(ctx, work)
		p.mu.Lock()
		defer p.mu.Unlock()
		for i, task := range work.Tasks {
			p.note(work.Placement.ID, task, failures[i])
		}
	}
	if len(works) == 0 {
		return
	}
	works, err := p.budget(ctx, s, works)
	if err == nil {
		each(s.serial, works, volumesAtOnce, do)
		return
	}
	// The coins go to one volume after another, as far as they reach.
	for _, work := range works {
		if err := p.afford(ctx, s, work); err != nil {
			p.fail(fmt.Errorf("volume %s: %w", work.Placement.ID, err))
			work.Tasks = slices.DeleteFunc(work.Tasks, placement.Task.Pays)
		}
		do(work)
	}
}

func (p *pass) note(volume placement.VolumeID, task placement.Task, err error) {
	share := fmt.Sprintf("share %d of volume %s", task.Share, volume)
	if task.Repair && (err == nil || placement.ServerAtFault(err)) {
		p.repaired[task.Deal.File] = true
	}
	if task.Deal != nil && p.probes[task.Deal.File] != nil && err == nil {
		delete(p.probes, task.Deal.File) // It may have been mended.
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

func (p *pass) count(counter *int, err error, text string) {
	if err != nil {
		p.fail(err)
		return
	}
	if *counter++; p.config.Notice != nil {
		p.config.Notice(text)
	}
}

func (p *pass) fail(err error) {
	if err != nil {
		p.failures = append(p.failures, err)
	}
}

// each calls do for the items in order, so many at once.
func each[T any](serial bool, items []T, atOnce int, do func(T)) {
	if serial {
		atOnce = 1
	}
	var running sync.WaitGroup
	slots := make(chan struct{}, atOnce)
	for _, item := range items {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			do(item)
		})
	}
	running.Wait()
}
