package placement

import (
	"context"
	"math"
	"time"
)

// Renewal is what it takes to keep a vault for another term.
type Renewal struct {
	// Quote is the price of renewing every share for the policy's duration.
	Quote  Quote
	Spread Spread
	// EndsIn is about the time until the first share is without a deal, unless it is renewed.
	EndsIn time.Duration
}

// Renewal prices the renewal of the live volumes, and of further ones with the given sealed sizes. It contacts no server.
func (c *Client) Renewal(ctx context.Context, more ...int64) (Renewal, error) {
	state, err := c.CurrentState(ctx)
	if err != nil {
		return Renewal{}, err
	}
	maker, err := c.NewDealMaker(ctx, state)
	if err != nil {
		return Renewal{}, err
	}
	r, firstEnd := Renewal{Spread: state.Policy.Spread, EndsIn: state.Policy.Duration}, int64(math.MaxInt64)
	add := func(spread Spread, size int64) error {
		one, err := maker.Price(ctx, spread.ShareSize(size))
		if err == nil {
			r.Quote = r.Quote.Plus(spread.N, one)
		}
		return err
	}
	for _, size := range more {
		if err := add(r.Spread, size); err != nil {
			return Renewal{}, err
		}
	}
	for _, p := range state.Placements() {
		if p.State != Live {
			continue
		}
		if err := add(p.Spread, p.Size); err != nil {
			return Renewal{}, err
		}
		for _, deals := range p.Shares {
			end := state.Height
			for _, deal := range deals {
				end = max(end, deal.End)
			}
			firstEnd = min(firstEnd, end)
		}
	}
	if blocks := firstEnd - state.Height; state.BlockTime > 0 && blocks < int64(r.EndsIn/state.BlockTime) {
		r.EndsIn = time.Duration(blocks) * state.BlockTime
	}
	return r, nil
}
