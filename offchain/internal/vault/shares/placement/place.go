package placement

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Place returns once each share of a volume has an ACTIVE deal. Run again, also
// by another process, it places only what is missing and goes on with partial
// uploads. progress, if set, is told how much of the volume is done.
func (s *Client) Place(ctx context.Context, sealed Sealed, progress func(done int64)) error {
	state, err := s.State(ctx)
	if err != nil {
		return err
	}
	stock := state.Placement(sealed.ID)
	if stock == nil {
		stock = newStock(manifest.Share{Volume: sealed.ID, Size: sealed.Size, Spread: state.Policy.Spread, Replaces: sealed.Replaces})
	}
	if stock.Size != sealed.Size {
		return fmt.Errorf("volume %s has %d bytes on chain, and %d here", sealed.ID, stock.Size, sealed.Size)
	}
	work := missing(stock, state.Policy)
	meter := newMeter(stock.Volume, work.Tasks, progress)
	if len(work.Tasks) == 0 || stock.State == Replaced {
		meter.finish()
		return nil
	}

	b, err := s.NewDealMaker(ctx, state)
	if err != nil {
		return err
	}
	if err := b.prepare(ctx, work); err != nil {
		return err
	}
	j := b.newJob(work, meter, func(context.Context) (io.ReaderAt, error) { return sealed.Content, nil })
	if err := firstOfEach(j.run(ctx)); err != nil {
		return fmt.Errorf("place volume %s: %w", sealed.ID, err)
	}
	meter.finish()
	return nil
}

// missing is the work that gives each share of a volume an ACTIVE deal.
func missing(stock *Placement, policy Policy) Work {
	work := Work{Placement: stock}
	// find takes the server of the first deal that passes a test and has no other share.
	find := func(deals []Deal, test func(Deal) bool) *Deal {
		for _, deal := range deals {
			if test(deal) && !slices.Contains(work.Taken, deal.Server) {
				work.Taken = append(work.Taken, deal.Server)
				return &deal
			}
		}
		return nil
	}
	for share, deals := range stock.Shares {
		if find(deals, func(d Deal) bool { return d.Status == types.StatusActive && !d.Noticed }) == nil {
			work.Tasks = append(work.Tasks, Task{Share: share})
		}
	}
	for i, task := range work.Tasks {
		work.Tasks[i].Deal = find(stock.Copies(task.Share), func(d Deal) bool {
			return d.Status != types.StatusFailed && slices.Contains(policy.Servers, d.Server)
		})
	}
	return work
}

// prepare makes sure of the servers and the coins for some work, before anything is paid.
func (b *DealMaker) prepare(ctx context.Context, work Work) error {
	uploads, deals := 0, 0
	for _, task := range work.Tasks {
		if task.Deal == nil {
			uploads++
		}
		if task.Pays() {
			deals++
		}
	}
	if uploads > 0 {
		if err := b.enlist(ctx, work.Placement.ShareSize(), uploads, work.Taken); err != nil {
			return err
		}
	}
	if deals == 0 {
		return nil
	}
	one, err := b.Price(ctx, work.Placement.ShareSize())
	if err != nil {
		return err
	}
	return b.client.Afford(ctx, Quote{}.Plus(deals, one).Total())
}

// firstOfEach joins errors, leaving out those that only repeat another.
func firstOfEach(failures []error) error {
	var distinct []error
	for _, err := range failures {
		if err != nil && !slices.ContainsFunc(distinct, func(seen error) bool { return seen.Error() == err.Error() }) {
			distinct = append(distinct, err)
		}
	}
	return errors.Join(distinct...)
}

// meter turns the progress of the shares into that of their volume. It never goes back.
type meter struct {
	volume Volume
	report func(done int64)

	mu sync.Mutex
	// left is how much of each share has yet to be stored.
	left []int64
}

func newMeter(v Volume, tasks []Task, report func(done int64)) *meter {
	m := &meter{volume: v, report: report, left: make([]int64, v.Spread.N)}
	for _, task := range tasks {
		m.left[task.Share] = v.ShareSize()
	}
	return m
}

func (m *meter) advance(share int, done int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.left[share] = min(m.left[share], m.volume.ShareSize()-done)
	var left int64
	for _, n := range m.left {
		left += n
	}
	if cut := m.volume.Spread; m.report != nil {
		m.report(max(m.volume.Size-left*int64(cut.K)/int64(cut.N), 0))
	}
}

func (m *meter) finish() {
	clear(m.left)
	m.advance(0, 0)
}
