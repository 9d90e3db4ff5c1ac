package shares

import (
	"context"
	"math"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// RenewalCost returns about the most that a new term costs for every share that upkeep
// keeps, and for further volumes of the given sealed sizes. It contacts no server.
func (c *Client) RenewalCost(ctx context.Context, state placement.State, more ...int64) (total placement.Quote, err error) {
	for _, format := range c.Formats() {
		var own []int64
		if format == c.writing(state.Policy) {
			own = more
		}
		quote, err := format.RenewalCost(ctx, state, own)
		if err != nil {
			return placement.Quote{}, err
		}
		total = total.Plus(1, quote)
	}
	return total, nil
}

// Renewal is RenewalCost for the vault as it is now, with the time that is left until it is needed.
func (c *Client) Renewal(ctx context.Context, more ...int64) (placement.Renewal, error) {
	state, err := c.CurrentState(ctx)
	if err != nil {
		return placement.Renewal{}, err
	}
	r, firstEnd := placement.Renewal{Spread: state.Policy.Spread}, int64(math.MaxInt64)
	for _, p := range state.Placements() {
		if p.State != placement.Live {
			continue
		}
		for _, deals := range p.Shares {
			end := state.Height
			for _, deal := range deals {
				end = max(end, deal.End)
			}
			firstEnd = min(firstEnd, end)
		}
	}
	r.EndsIn = min(state.Policy.Duration, state.TimeUntil(firstEnd))
	r.Quote, err = c.RenewalCost(ctx, state, more...)
	return r, err
}
