package placement

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Work is what is to be done for one volume.
type Work struct {
	Placement *Placement
	// Taken has the servers that keep a share of it, those of the tasks' deals included.
	Taken []string
	Tasks []Task
}

// Task is a share that needs an ACTIVE deal, or a repair.
type Task struct {
	Share int
	// Deal is over the upload to go on with: a proposal to wait for, or else a deal
	// to renew. If it is nil, or its server will not, the share is stored anew.
	Deal *Deal
	// Stay keeps the share where it is if Deal's server is merely silent.
	Stay bool
	// Stopgap asks for Deal to be renewed in place or not at all.
	Stopgap bool
	// Repair asks for Deal's damaged chunks to be sent again, and for nothing else.
	Repair bool
}

// Pays reports whether the task makes a deal even if all goes well.
func (t Task) Pays() bool { return !t.Repair && (t.Deal == nil || !t.Deal.Pending()) }

// Pending reports whether a deal is waiting for its auditor, and is meant to last.
func (d Deal) Pending() bool { return d.Status == types.StatusProposed && !d.Noticed }

// Do does a volume's tasks at once, and returns how each ended. If one needs a
// share's bytes, the volume is read to a temporary file, one volume at a time.
func (m *DealMaker) Do(ctx context.Context, work Work) []error {
	var file *os.File
	defer func() {
		if file != nil {
			_ = file.Close() // It has no name, and nothing in it is needed.
			<-m.volume
		}
	}()
	j := m.newJob(work, newMeter(work.Placement.Volume, nil, nil), func(ctx context.Context) (_ io.ReaderAt, err error) {
		m.volume <- struct{}{}
		if file, err = Scratch(m.client.config.Dir); err != nil {
			<-m.volume
			return nil, err
		}
		return file, m.client.Read(ctx, work.Placement.Volume, 0, work.Placement.Size, file)
	})
	j.askFirst = true
	return j.run(ctx)
}

// job is Work under way.
type job struct {
	*DealMaker
	work  Work
	meter *meter
	fetch func(context.Context) (io.ReaderAt, error)
	// askFirst puts off the fetch, which is a download, until a server would take a share.
	askFirst bool

	cutting sync.Once
	cut     cut
	cutErr  error

	// taken is guarded by the batch's lock.
	taken map[string]bool
}

// cut is a volume whose shares are known to be the right ones.
type cut struct {
	volume io.ReaderAt
	code   *erasure.Code
	hashes []erasure.Hash
}

func (m *DealMaker) newJob(work Work, meter *meter, fetch func(context.Context) (io.ReaderAt, error)) *job {
	j := &job{DealMaker: m, work: work, meter: meter, fetch: fetch, taken: map[string]bool{}}
	for _, server := range work.Taken {
		j.taken[server] = true
	}
	return j
}

func (j *job) run(ctx context.Context) []error {
	failures := make([]error, len(j.work.Tasks))
	// Seats are given out first, so that who gets which does not depend on a race.
	seats := j.firstSeats()
	tasks, ctx := NewGroup(ctx, j.client.Serial(), 0)
	for i, task := range j.work.Tasks {
		tasks.Go(func() error {
			failures[i] = j.do(ctx, task, seats[i])
			return nil
		})
	}
	_ = tasks.Wait() // A task that fails does not stop the others.
	return failures
}

// do starts with the given upload, if that names a server.
func (j *job) do(ctx context.Context, task Task, first upload) error {
	switch {
	case task.Repair:
		return j.repair(ctx, task.Share, *task.Deal)
	case task.Stopgap:
		return j.keep(ctx, task.Share, *task.Deal)
	case task.Deal != nil:
		err := j.keep(ctx, task.Share, *task.Deal)
		silent := errors.Is(err, ErrSilent)
		if !ServerAtFault(err) || silent && task.Stay {
			return err
		}
		// Another upkeep may have been quicker, which a server can answer with a refusal.
		switch newer, err := j.newerDeal(ctx, task.Share); {
		case err != nil:
			return err
		case newer != nil:
			return j.open(ctx, task.Share, *newer)
		}
		j.client.noticef("Share %d of volume %s cannot be renewed in place, so it is stored anew: %v.", task.Share, j.work.Placement.ID, err)
		if silent {
			j.Shun(task.Deal.Server, err)
		}
		j.vacate(task.Deal.Server)
	}
	return j.move(ctx, task.Share, first)
}

// newerDeal returns a deal that a share has been given since the work was planned, if any.
func (j *job) newerDeal(ctx context.Context, share int) (*Deal, error) {
	state, err := j.client.CurrentState(ctx)
	if err != nil {
		return nil, err
	}
	deals := state.Placement(j.work.Placement.ID).Shares[share]
	if newest := deals[0]; len(deals) > len(j.work.Placement.Shares[share]) && !newest.Status.Ended() && !newest.Noticed && !j.isLate(newest) {
		return &newest, nil
	}
	return nil, nil
}

// keep gets an ACTIVE deal over the file of another.
func (j *job) keep(ctx context.Context, share int, deal Deal) error {
	if deal.Pending() {
		return j.open(ctx, share, deal)
	}
	renewal, err := j.renew(ctx, deal)
	if errors.Is(err, ErrDamaged) {
		if err = j.repair(ctx, share, deal); err == nil {
			renewal, err = j.renew(ctx, deal)
		}
	}
	if err != nil {
		return err
	}
	return j.open(ctx, share, renewal)
}

func (j *job) renew(ctx context.Context, deal Deal) (Deal, error) {
	order, err := j.book(ctx, deal.Server, deal.Size, "")
	if err != nil {
		return Deal{}, err
	}
	renewal, err := j.client.renew(ctx, order, deal)
	if err == nil && renewal.ID <= deal.ID {
		err = fmt.Errorf("server %s: %w: it answers with the receipt of deal %d", deal.Server, ErrRefused, renewal.ID)
	}
	return renewal, err
}

// open waits for a deal to open, and if its auditor does not do that, turns to the others.
func (j *job) open(ctx context.Context, share int, deal Deal) error {
	for {
		opened, err := j.client.network.Await(ctx, deal)
		if err != nil {
			return err
		}
		if j.awaited(deal, opened); opened {
			return nil
		}
		// Each proposal holds all its fees, so an auditor that sits on one gets no second.
		for _, earlier := range j.work.Placement.Shares[share] {
			if earlier.Pending() {
				j.awaited(earlier, false)
			}
		}
		j.mu.Lock()
		_, err = j.auditorsFor(deal.Server)
		j.mu.Unlock()
		if err != nil {
			return err
		}
		// The first deal's fees are in escrow until it expires or is ended.
		price, err := j.Price(ctx, deal.Size)
		if err != nil {
			return err
		}
		if err := j.client.Afford(ctx, price.Total()); err != nil {
			return err
		}
		if deal, err = j.renew(ctx, deal); err != nil {
			return err
		}
	}
}

func (j *job) repair(ctx context.Context, share int, deal Deal) error {
	content, err := j.share(ctx, share)
	if err != nil {
		return err
	}
	return j.client.network.Repair(ctx, deal, content)
}

// share returns a share's bytes. The first call gets the volume and checks it against the hashes on chain.
func (j *job) share(ctx context.Context, number int) (io.ReaderAt, error) {
	j.cutting.Do(func() { j.cut, j.cutErr = j.cutVolume(ctx) })
	if j.cutErr != nil {
		return nil, j.cutErr
	}
	return j.cut.code.Share(j.cut.volume, number)
}

func (j *job) cutVolume(ctx context.Context) (c cut, err error) {
	p := j.work.Placement
	if c.code, err = erasure.New(p.Spread, p.Size); err != nil {
		return c, err
	}
	if c.volume, err = j.fetch(ctx); err != nil {
		return c, err
	}
	if c.hashes, err = c.code.Hashes(ctx, c.volume); err != nil {
		return c, err
	}
	if p.Hashes != nil && !slices.Equal(c.hashes, p.Hashes) {
		return c, fmt.Errorf("the bytes of volume %s do not match the hashes of its shares on chain, so none was stored", p.ID)
	}
	return c, nil
}
