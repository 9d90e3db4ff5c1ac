package single

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// job carries out the tasks of one Work, which all concern one volume.
type job struct {
	*dealMaker
	work  placement.Work
	meter *placement.Meter
	// fetch returns the volume's bytes. It is called at most once.
	fetch func(context.Context) (io.ReaderAt, error)
	// askFirst delays the fetch until some server has agreed to take a share. It is set if the fetch is a download.
	askFirst bool

	loadOnce sync.Once
	volume   checkedVolume
	loadErr  error

	mu sync.Mutex
	// taken has the servers that keep a share of the volume or are getting one.
	taken map[string]bool
}

// checkedVolume is a volume whose shares have the hashes that are on chain, if any are.
type checkedVolume struct {
	content io.ReaderAt
	code    *erasure.Code
	hashes  []erasure.Hash
}

func (m *dealMaker) newJob(work placement.Work, meter *placement.Meter, fetch func(context.Context) (io.ReaderAt, error)) *job {
	j := &job{dealMaker: m, work: work, meter: meter, fetch: fetch, taken: map[string]bool{}}
	for _, server := range work.Taken {
		j.taken[server] = true
	}
	return j
}

// run does all tasks, and returns the error of each.
func (j *job) run(ctx context.Context) []error {
	failures := make([]error, len(j.work.Tasks))
	// Servers are assigned first, so that which share goes where does not depend on a race.
	uploads := j.assignServers()
	tasks, ctx := placement.NewGroup(ctx, j.client.Serial(), 0)
	for i, task := range j.work.Tasks {
		tasks.Go(func() error {
			failures[i] = j.do(ctx, task, uploads[i])
			return nil
		})
	}
	_ = tasks.Wait() // A task that fails does not stop the others.
	return failures
}

// do does one task. If the share must be uploaded, first says which server to try first. It may be empty.
func (j *job) do(ctx context.Context, task placement.Task, first upload) error {
	switch {
	case task.Repair:
		return j.repair(ctx, task.Share, *task.Deal)
	case task.InPlace:
		return j.keepInPlace(ctx, task.Share, *task.Deal)
	case task.Deal != nil:
		err := j.keepInPlace(ctx, task.Share, *task.Deal)
		silent := errors.Is(err, placement.ErrSilent)
		if !placement.ServerAtFault(err) || silent && task.Stay {
			return err
		}
		// The server may have refused because another process has just renewed the share.
		switch newer, err := j.newerDeal(ctx, task.Share); {
		case err != nil:
			return err
		case newer != nil:
			return j.awaitOpening(ctx, task.Share, *newer)
		}
		j.client.Noticef("Share %d of volume %s cannot be renewed in place, so it is stored anew: %v.", task.Share, j.work.Placement.ID, err)
		if silent {
			j.Exclude(task.Deal.Server, err)
		}
		j.releaseServer(task.Deal.Server)
	}
	return j.move(ctx, task.Share, first)
}

// newerDeal returns a usable deal that the share has been given since the work was planned, or nil.
func (j *job) newerDeal(ctx context.Context, share int) (*placement.Deal, error) {
	state, err := j.client.CurrentState(ctx)
	if err != nil {
		return nil, err
	}
	p := state.Placement(j.work.Placement.ID)
	if p == nil {
		return nil, placement.NoDeal(j.work.Placement.ID)
	}
	deals := p.Shares[share]
	if newest := deals[0]; len(deals) > len(j.work.Placement.Shares[share]) && newest.Running() && !j.IsLate(newest) {
		return &newest, nil
	}
	return nil, nil
}

// keepInPlace keeps a share on the server of the given deal. It waits for that deal to open if it is
// pending, and otherwise renews it. It repairs the server's copy if the server finds it damaged.
func (j *job) keepInPlace(ctx context.Context, share int, deal placement.Deal) error {
	if deal.Pending() {
		return j.awaitOpening(ctx, share, deal)
	}
	renewal, err := j.renew(ctx, deal)
	if errors.Is(err, placement.ErrDamaged) {
		if err = j.repair(ctx, share, deal); err == nil {
			renewal, err = j.renew(ctx, deal)
		}
	}
	if err != nil {
		return err
	}
	return j.awaitOpening(ctx, share, renewal)
}

func (j *job) renew(ctx context.Context, deal placement.Deal) (placement.Deal, error) {
	order, err := j.NewOrder(ctx, deal.Server, deal.Size, "")
	if err != nil {
		return placement.Deal{}, err
	}
	var renewal placement.Deal
	err = j.client.PayFor(ctx, order, func() (err error) {
		renewal, err = j.client.Network().Renew(ctx, order, deal)
		return err
	})
	if err == nil && renewal.ID <= deal.ID {
		err = fmt.Errorf("server %s: %w: it answers with the receipt of deal %d", deal.Server, placement.ErrRefused, renewal.ID)
	}
	return renewal, err
}

// awaitOpening waits for a deal to open. If its auditor is late, it makes a deal with the next auditor, and so on.
func (j *job) awaitOpening(ctx context.Context, share int, deal placement.Deal) error {
	for {
		opened, err := j.client.Network().Await(ctx, deal)
		if err != nil {
			return err
		}
		if j.NoteOpening(deal, opened); opened {
			return nil
		}
		// Every pending deal keeps all its fees in escrow. So an auditor that has left one unopened gets no second.
		for _, earlier := range j.work.Placement.Shares[share] {
			if earlier.Pending() {
				j.NoteOpening(earlier, false)
			}
		}
		if err := j.CheckAuditors(deal.Server); err != nil {
			return err
		}
		// The late deal's fees do not come back yet, so the next deal needs coins of its own.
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

func (j *job) repair(ctx context.Context, share int, deal placement.Deal) error {
	content, err := j.shareContent(ctx, share)
	if err != nil {
		return err
	}
	return j.client.Network().Repair(ctx, deal, content)
}

// shareContent returns a share's bytes. The first call fetches the volume and checks it.
func (j *job) shareContent(ctx context.Context, share int) (io.ReaderAt, error) {
	j.loadOnce.Do(func() { j.volume, j.loadErr = j.loadVolume(ctx) })
	if j.loadErr != nil {
		return nil, j.loadErr
	}
	return j.volume.code.Share(j.volume.content, share)
}

func (j *job) loadVolume(ctx context.Context) (v checkedVolume, err error) {
	p := j.work.Placement
	if v.code, err = erasure.New(p.Spread, p.Size); err != nil {
		return v, err
	}
	if v.content, err = j.fetch(ctx); err != nil {
		return v, err
	}
	if v.hashes, err = v.code.Hashes(ctx, v.content); err != nil {
		return v, err
	}
	if p.Hashes != nil && !slices.Equal(v.hashes, p.Hashes) {
		return v, fmt.Errorf("volume %s: %w, so no share was stored", p.ID, placement.ErrWrongBytes)
	}
	return v, nil
}
