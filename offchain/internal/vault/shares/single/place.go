package placement

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Place gives each share of a volume an ACTIVE deal. It returns nil only once the chain shows
// that the volume is whole. If it is called again, even by another process, it places only
// what is missing and resumes partial uploads. progress, if set, is told how many of the
// volume's bytes are done.
func (c *Client) Place(ctx context.Context, sealed Sealed, progress func(done int64)) error {
	state, err := c.CurrentState(ctx)
	if err != nil {
		return err
	}
	p := state.Placement(sealed.ID)
	if p == nil {
		p = newPlacement(manifest.Share{Volume: sealed.ID, Size: sealed.Size, Spread: state.Policy.Spread, Replaces: sealed.Replaces})
	}
	if p.Size != sealed.Size {
		return fmt.Errorf("volume %s has %d bytes on chain, and %d here", sealed.ID, p.Size, sealed.Size)
	}
	work, err := c.missingShares(ctx, p, state.Policy)
	if err != nil {
		return err
	}
	meter := NewMeter(p.Volume, work.Tasks, progress)
	if !p.Whole || p.State == Live && len(work.Tasks) > 0 {
		err = c.makeWhole(ctx, state, work, func(m *DealMaker) []error {
			return m.newJob(work, meter, func(context.Context) (io.ReaderAt, error) { return sealed.Content, nil }).run(ctx)
		})
	}
	if err == nil {
		meter.finish()
	}
	return err
}

// Complete makes an interrupted volume whole: it reads the volume from k of its shares, and
// places the rest. If servers do not hand over k shares, it fails with ErrLost and pays nothing.
// It does nothing to a volume that is already whole.
func (c *Client) Complete(ctx context.Context, id VolumeID) error {
	state, err := c.CurrentState(ctx)
	if err != nil {
		return err
	}
	p := state.Placement(id)
	if p == nil {
		return NoDeal(id)
	}
	if p.Whole {
		return nil
	}
	if err := c.Readable(ctx, p.Volume); err != nil {
		return err
	}
	work, err := c.missingShares(ctx, p, state.Policy)
	if err != nil {
		return err
	}
	return c.makeWhole(ctx, state, work, func(m *DealMaker) []error { return m.Do(ctx, work) })
}

// makeWhole checks that there are servers and coins for the work, calls do, and confirms the result on chain.
func (c *Client) makeWhole(ctx context.Context, state State, work Work, do func(*DealMaker) []error) error {
	id := work.Placement.ID
	maker, err := c.NewDealMaker(ctx, state)
	if err != nil {
		return err
	}
	if err := maker.prepare(ctx, work); err != nil {
		return err
	}
	if err := JoinDistinct(do(maker)); err != nil {
		return fmt.Errorf("place volume %s: %w", id, err)
	}
	if state, err = c.CurrentState(ctx); err != nil {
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
func (c *Client) missingShares(ctx context.Context, p *Placement, policy Policy) (work Work, err error) {
	var probes map[por.FileID]error
	if !p.Whole {
		var copies []Deal
		for share := range p.Shares {
			copies = append(copies, p.Copies(share)...)
		}
		if probes, err = c.Probe(ctx, copies); err != nil {
			return Work{}, err
		}
	}
	work.Placement = p
	// claim returns the first suitable deal whose server has no other share, and marks that server as taken.
	claim := func(deals []Deal, suitable func(Deal) bool) *Deal {
		for _, deal := range deals {
			if suitable(deal) && probes[deal.File] == nil && !slices.Contains(work.Taken, deal.Server) {
				work.Taken = append(work.Taken, deal.Server)
				return &deal
			}
		}
		return nil
	}
	for share, deals := range p.Shares {
		if claim(deals, func(d Deal) bool { return d.Status == types.StatusActive && !d.Noticed }) == nil {
			work.Tasks = append(work.Tasks, Task{Share: share})
		}
	}
	for i, task := range work.Tasks {
		work.Tasks[i].Deal = claim(p.Copies(task.Share), func(d Deal) bool {
			return d.Status != types.StatusFailed && slices.Contains(policy.Servers, d.Server)
		})
	}
	return work, nil
}

// prepare checks that there are enough servers and coins for the work, before anything is paid.
func (m *DealMaker) prepare(ctx context.Context, work Work) error {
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
	return m.client.Afford(ctx, Quote{}.Plus(deals, one).Total())
}
