package pass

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

// ErrShortDeals means that the pass made shorter deals than the policy asks for, because the funds are too low.
var ErrShortDeals = errors.New("new deals are shortened")

// FitToFunds shortens a chooser's deals until afford accepts all the work. It fails if even the shortest
// deals cost too much. Either way, it returns the work that is worth doing with deals of that length.
func (p *Pass) FitToFunds(
	ctx context.Context, state placement.State, chooser *placement.Chooser, works []placement.Work, afford func([]placement.Work) error,
) ([]placement.Work, error) {
	policy := state.Policy
	shortest := min(policy.Duration, minRounds*policy.Every)
	renewal, err := p.renewalCost(ctx, state)
	if err != nil {
		return works, err
	}
	funds, err := p.client.Funds(ctx)
	if err != nil {
		return works, err
	}
	var shortage error
	if !renewal.IsZero() && funds.Coins.IsLT(renewal.Total()) {
		// The shares that are due now get only their part of the funds, so that enough is left for the others.
		duration := funds.Coins.Amount.MulRaw(int64(chooser.Duration)).MulRaw(feePercent).QuoRaw(100).Quo(renewal.Total().Amount)
		chooser.Duration, shortage = max(time.Duration(duration.Int64()), shortest), funds.Limit
	}
	for {
		worthwhile := worthwhile(state, chooser.Duration, works)
		err := afford(worthwhile)
		if errors.Is(err, placement.ErrCoins) && chooser.Duration > shortest {
			chooser.Duration, shortage = max(chooser.Duration/2, shortest), cmp.Or(shortage, err)
			continue
		}
		warned := slices.ContainsFunc(p.Warnings, func(w error) bool { return errors.Is(w, ErrShortDeals) })
		if chooser.Duration < policy.Duration && slices.ContainsFunc(works, placement.Work.Pays) && !warned {
			p.Warnings = append(p.Warnings, fmt.Errorf("%w, to %s instead of %s: %w",
				ErrShortDeals, human.FormatDuration(chooser.Duration), human.FormatDuration(policy.Duration), shortage))
		}
		return worthwhile, err
	}
}

// worthwhile leaves out each renewal that is so short that it would run out before the deal that it replaces.
func worthwhile(state placement.State, duration time.Duration, works []placement.Work) []placement.Work {
	if duration >= state.Policy.Duration {
		return works
	}
	kept := slices.Clone(works)
	for i, work := range works {
		kept[i].Tasks = slices.DeleteFunc(slices.Clone(work.Tasks), func(t placement.Task) bool {
			return t.Action() == placement.Renew && !state.Lasting(*t.Deal) && t.Deal.End-state.Height >= state.Blocks(duration)
		})
	}
	return kept
}
