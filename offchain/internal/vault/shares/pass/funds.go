package upkeep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// minRounds is the length, in rounds, of the shortest deal that is made when coins are short.
	minRounds = 24
	// feePercent is how much of the funds goes to fees when they are short. The rest is kept for gas and repairs.
	feePercent = 90
)

// fitToFunds shortens new deals until all the work can be paid for. It fails if even the shortest
// deals cost too much. Either way, it returns the work that is worth doing with deals of that length.
func (p *pass) fitToFunds(ctx context.Context, s *survey, works []placement.Work) ([]placement.Work, error) {
	maker, shortest := s.maker, min(s.policy.Duration, minRounds*s.policy.Every)
	renewal, err := s.renewalCost(ctx)
	if err != nil {
		return works, err
	}
	funds, err := p.client.Funds(ctx)
	if err != nil {
		return works, err
	}
	var shortage error
	if renewal.Deals > 0 && funds.Coins.IsLT(renewal.Total()) {
		// The shares that are due now get only their part of the funds, so that enough is left for the others.
		duration := funds.Coins.Amount.MulRaw(int64(maker.Duration)).MulRaw(feePercent).QuoRaw(100).Quo(renewal.Total().Amount)
		maker.Duration, shortage = max(time.Duration(duration.Int64()), shortest), funds.Limit
	}
	for {
		worthwhile := s.worthwhile(works)
		err := s.afford(ctx, worthwhile...)
		if errors.Is(err, placement.ErrCoins) && maker.Duration > shortest {
			maker.Duration, shortage = max(maker.Duration/2, shortest), cmp.Or(shortage, err)
			continue
		}
		warned := slices.ContainsFunc(p.warnings, func(w error) bool { return errors.Is(w, ErrShortDeals) })
		if maker.Duration < s.policy.Duration && slices.ContainsFunc(works, pays) && !warned {
			p.warnings = append(p.warnings, fmt.Errorf("%w, to %s instead of %s: %w",
				ErrShortDeals, human.FormatDuration(maker.Duration), human.FormatDuration(s.policy.Duration), shortage))
		}
		return worthwhile, err
	}
}

// worthwhile leaves out each renewal that is so short that it would run out before the deal that it replaces.
func (s *survey) worthwhile(works []placement.Work) []placement.Work {
	if s.maker.Duration >= s.policy.Duration {
		return works
	}
	kept := slices.Clone(works)
	for i, work := range works {
		kept[i].Tasks = slices.DeleteFunc(slices.Clone(work.Tasks), func(t placement.Task) bool {
			return actionOf(t) == renew && !s.lasting(*t.Deal) && t.Deal.End-s.height >= s.blocks(s.maker.Duration)
		})
	}
	return kept
}

func pays(work placement.Work) bool { return slices.ContainsFunc(work.Tasks, placement.Task.Pays) }

// afford returns nil once the account holds enough for the work.
func (s *survey) afford(ctx context.Context, works ...placement.Work) error {
	var total placement.Quote
	for _, work := range works {
		if !pays(work) {
			continue
		}
		one, err := s.maker.Price(ctx, work.Placement.ShareSize())
		if err != nil {
			return err
		}
		for _, task := range work.Tasks {
			if task.Pays() {
				total = total.Plus(1, one)
			}
		}
	}
	if total.Deals == 0 {
		return nil
	}
	return s.client.Afford(ctx, total.Total())
}

// renewalCost returns about the most that it costs to make a new deal for every share that upkeep keeps.
func (s *survey) renewalCost(ctx context.Context) (total placement.Quote, err error) {
	for _, p := range s.placements {
		if p.State != placement.Live && !s.completing(p) {
			continue
		}
		one, err := s.maker.Price(ctx, p.ShareSize())
		if err != nil {
			return placement.Quote{}, err
		}
		total = total.Plus(p.Spread.N, one)
	}
	return total, nil
}
