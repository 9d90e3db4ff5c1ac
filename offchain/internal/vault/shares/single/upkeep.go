package single

import (
	"context"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
)

// volumesAtOnce bounds the work that is under way.
const volumesAtOnce = 8

// Work implements shares.Format.
func (*Format) Work(f survey.Facts) []placement.Work { return facts{f}.plan().work }

// Act implements shares.Format.
func (s *Format) Act(ctx context.Context, f survey.Facts, p *pass.Pass) bool {
	s.journal().prune()
	plan := facts{f}.plan()
	// Ending deals comes first, since it brings coins back.
	ended := p.End(ctx, f.State, plan.ends)
	works := p.Untried(plan.work)
	if len(works) > 0 {
		p.Fail(s.work(ctx, f, p, works))
	}
	return ended || len(works) > 0
}

func (s *Format) work(ctx context.Context, f survey.Facts, p *pass.Pass, works []placement.Work) error {
	maker, err := s.newDealMaker(ctx, f.State)
	if err != nil {
		return err
	}
	f.Avoid(maker.Chooser)
	do := func(work placement.Work) {
		for i, err := range maker.do(ctx, work) {
			p.Record(work.Placement.ID, work.Tasks[i], err)
		}
	}
	works, err = p.FitToFunds(ctx, f.State, maker.Chooser, works, func(works []placement.Work) error { return maker.afford(ctx, works...) })
	if err == nil {
		pass.ForEach(ctx, s.client, works, volumesAtOnce, do)
		return nil
	}
	// There are not enough coins for all. They go to one volume after another, those with the least margin first.
	for _, work := range works {
		if err := maker.afford(ctx, work); err != nil {
			p.Fail(fmt.Errorf("volume %s: %w", work.Placement.ID, err))
			work.Tasks = slices.DeleteFunc(work.Tasks, placement.Task.Pays)
		}
		do(work)
	}
	return nil
}

// afford returns nil once the account holds enough for the work.
func (m *dealMaker) afford(ctx context.Context, works ...placement.Work) error {
	var total placement.Quote
	for _, work := range works {
		if !work.Pays() {
			continue
		}
		one, err := m.Price(ctx, work.Placement.ShareSize())
		if err != nil {
			return err
		}
		for _, task := range work.Tasks {
			if task.Pays() {
				total = total.Plus(1, one)
			}
		}
	}
	if total.IsZero() {
		return nil
	}
	return m.client.Afford(ctx, total.Total())
}
