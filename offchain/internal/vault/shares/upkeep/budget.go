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
	// minRounds is the length of the shortest deal that is made for want of coins.
	minRounds = 24
	// spendPercent is how much of a balance that falls short goes on fees. The rest is for gas and repairs.
	spendPercent = 90
)

// budget shortens the survey's deals until all the work can be paid for, or fails.
// Either way it returns the work that is worth doing with deals of that length.
func (p *pass) budget(ctx context.Context, s *survey, works []placement.Work) ([]placement.Work, error) {
	b, shortest := s.batch, min(s.policy.Duration, minRounds*s.policy.Every)
	whole, err := s.renewalCost(ctx)
	if err != nil {
		return works, err
	}
	means, err := p.client.Funds(ctx)
	if err != nil {
		return works, err
	}
	var shortage error
	if whole.Deals > 0 && means.Coins.IsLT(whole.Total()) {
		// The shares that are due first must leave enough for the others.
		part := means.Coins.Amount.MulRaw(int64(b.Duration)).MulRaw(spendPercent).QuoRaw(100).Quo(whole.Total().Amount)
		b.Duration, shortage = max(time.Duration(part.Int64()), shortest), means.Limit
	}
	for {
		due := s.gainful(works)
		err := p.afford(ctx, s, due...)
		if !errors.Is(err, placement.ErrCoins) || b.Duration <= shortest {
			warning := fmt.Sprintf("New deals run for %s instead of %s: %v.", human.FormatDuration(b.Duration), human.FormatDuration(s.policy.Duration), shortage)
			if b.Duration < s.policy.Duration && slices.ContainsFunc(works, pays) && !slices.Contains(p.warnings, warning) {
				p.warnings = append(p.warnings, warning)
			}
			return due, err
		}
		b.Duration, shortage = max(b.Duration/2, shortest), cmp.Or(shortage, err)
	}
}

// gainful leaves out each renewal that, shortened, would run out before the deal that it ends.
func (s *survey) gainful(works []placement.Work) []placement.Work {
	if s.batch.Duration >= s.policy.Duration {
		return works
	}
	due := slices.Clone(works)
	for i, work := range works {
		due[i].Tasks = slices.DeleteFunc(slices.Clone(work.Tasks), func(t placement.Task) bool {
			return actionOf(t) == renew && !s.lasting(*t.Deal) && t.Deal.End-s.height >= s.blocks(s.batch.Duration)
		})
	}
	return due
}

func pays(work placement.Work) bool { return slices.ContainsFunc(work.Tasks, placement.Task.Pays) }

func (p *pass) afford(ctx context.Context, s *survey, works ...placement.Work) error {
	var total placement.Quote
	for _, work := range works {
		if !pays(work) {
			continue
		}
		one, err := s.batch.Price(ctx, work.Placement.ShareSize())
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
	return p.client.Afford(ctx, total.Total())
}

// renewalCost is about the most that a new deal for every live share costs.
func (s *survey) renewalCost(ctx context.Context) (total placement.Quote, err error) {
	for _, stock := range s.stocks {
		if !stock.Kept() {
			continue
		}
		one, err := s.batch.Price(ctx, stock.ShareSize())
		if err != nil {
			return placement.Quote{}, err
		}
		total = total.Plus(stock.Spread.N, one)
	}
	return total, nil
}
