package single

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Place implements shares.Format.
func (s *Format) Place(ctx context.Context, state placement.State, sealed placement.Sealed, progress func(done int64)) error {
	p, err := state.PlacementOf(sealed)
	if err != nil {
		return err
	}
	work, err := s.missingShares(ctx, p, state.Policy)
	if err != nil {
		return err
	}
	meter := placement.NewMeter(p.Volume, work.Tasks, progress)
	if !p.Whole || p.State == placement.Live && len(work.Tasks) > 0 {
		err = s.makeWhole(ctx, state, work, func(m *dealMaker) []error {
			return m.newJob(work, meter, func(context.Context) (io.ReaderAt, error) { return sealed.Content, nil }).run(ctx)
		})
	}
	if err == nil {
		meter.Finish()
	}
	return err
}

// Complete is shares.Client.Complete.
func (s *Format) Complete(ctx context.Context, id placement.VolumeID) error {
	state, err := s.client.CurrentState(ctx)
	if err != nil {
		return err
	}
	p := state.Placement(id)
	if p == nil {
		return placement.NoDeal(id)
	}
	if p.Whole {
		return nil
	}
	if err := s.client.Readable(ctx, p.Volume); err != nil {
		return err
	}
	work, err := s.missingShares(ctx, p, state.Policy)
	if err != nil {
		return err
	}
	return s.makeWhole(ctx, state, work, func(m *dealMaker) []error { return m.do(ctx, work) })
}

// makeWhole checks that there are servers and coins for the work, calls do, and confirms the result on chain.
func (s *Format) makeWhole(ctx context.Context, state placement.State, work placement.Work, do func(*dealMaker) []error) error {
	id := work.Placement.ID
	maker, err := s.newDealMaker(ctx, state)
	if err != nil {
		return err
	}
	if err := maker.prepare(ctx, work); err != nil {
		return err
	}
	if err := placement.JoinDistinct(do(maker)); err != nil {
		return fmt.Errorf("place volume %s: %w", id, err)
	}
	if state, err = s.client.CurrentState(ctx); err != nil {
		return err
	}
	if p := state.Placement(id); p == nil || !p.Whole {
		return fmt.Errorf("volume %s is not whole, because another process began to place it with another spread: try again", id)
	}
	return nil
}

// missingShares returns a task for each share that has no ACTIVE deal on a server of its own.
//
// A server may have lost its share since an interrupted write, and its deal does not show that
// at once. So unless the volume is already whole, a copy counts only if its server hands it over.
func (s *Format) missingShares(ctx context.Context, p *placement.Placement, policy placement.Policy) (work placement.Work, err error) {
	var probes map[por.FileID]error
	if !p.Whole {
		var copies []placement.Deal
		for share := range p.Shares {
			copies = append(copies, p.Copies(share)...)
		}
		if probes, err = s.client.Probe(ctx, copies); err != nil {
			return placement.Work{}, err
		}
	}
	work.Placement = p
	// claim returns the first suitable deal whose server has no other share, and marks that server as taken.
	claim := func(deals []placement.Deal, suitable func(placement.Deal) bool) *placement.Deal {
		for _, deal := range deals {
			if suitable(deal) && probes[deal.File] == nil && !slices.Contains(work.Taken, deal.Server) {
				work.Taken = append(work.Taken, deal.Server)
				return &deal
			}
		}
		return nil
	}
	for share, deals := range p.Shares {
		if claim(deals, func(d placement.Deal) bool { return d.Status == types.StatusActive && !d.Noticed }) == nil {
			work.Tasks = append(work.Tasks, placement.Task{Share: share})
		}
	}
	for i, task := range work.Tasks {
		work.Tasks[i].Deal = claim(p.Copies(task.Share), func(d placement.Deal) bool {
			return d.Status != types.StatusFailed && slices.Contains(policy.Servers, d.Server)
		})
	}
	return work, nil
}

// prepare checks that there are enough servers and coins for the work, before anything is paid.
func (m *dealMaker) prepare(ctx context.Context, work placement.Work) error {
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
		if err := m.FindServers(ctx, work.Placement.ShareSize(), uploads, work.Taken); err != nil {
			return err
		}
	}
	if deals == 0 {
		return nil
	}
	one, err := m.Price(ctx, work.Placement.ShareSize())
	if err != nil {
		return err
	}
	return m.client.Afford(ctx, placement.Quote{}.Plus(deals, one).Total())
}
