package placement

import (
	"context"
	"fmt"
	"slices"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Quote is what it costs to place some volumes.
type Quote struct {
	// Fees go into escrow. Gas is about the most that the transactions cost.
	Fees, Gas sdk.Coin
	// SetFees is the part of Fees that opens sets, whatever is put in them. It is nil if there is none.
	SetFees sdk.Coin
	// Deals is the number of new deals. Shares is how many shares are placed, and Stored is the bytes that servers will keep.
	Deals, Shares int
	Stored        int64
}

// IsZero reports whether the quote is for nothing. Its coins may then be nil.
func (q Quote) IsZero() bool { return q.Deals == 0 && q.Shares == 0 }

// Total returns the sum of the fees and the gas.
func (q Quote) Total() sdk.Coin { return q.Fees.Add(q.Gas) }

// Plus returns q + times × other. Either may be the zero Quote.
func (q Quote) Plus(times int, other Quote) Quote {
	add := func(sum, c sdk.Coin) sdk.Coin {
		if c.IsNil() {
			return sum
		}
		if c.Amount = c.Amount.MulRaw(int64(times)); sum.IsNil() {
			return c
		}
		return sum.Add(c)
	}
	return Quote{
		Fees: add(q.Fees, other.Fees), Gas: add(q.Gas, other.Gas), SetFees: add(q.SetFees, other.SetFees),
		Deals: q.Deals + times*other.Deals, Shares: q.Shares + times*other.Shares, Stored: q.Stored + int64(times)*other.Stored,
	}
}

// Free returns the quote for nothing, in the chain's coin.
func (c *Client) Free(ctx context.Context) (Quote, error) {
	balance, err := c.network.Balance(ctx)
	nothing := sdk.Coin{Denom: balance.Denom, Amount: sdkmath.ZeroInt()}
	return Quote{Fees: nothing, Gas: nothing}, err
}

// Renewal is what it takes to keep a vault for another term.
type Renewal struct {
	// Quote is the price of renewing every share for the policy's duration.
	Quote  Quote
	Spread Spread
	// EndsIn is about the time until the first share is without a deal, unless it is renewed.
	EndsIn time.Duration
}

// Price returns the most that one deal over a share of the given size can cost, with any of the policy's providers.
func (m *Chooser) Price(ctx context.Context, size int64) (Quote, error) {
	highest, err := m.highestPrice(ctx, size, m.Ranked(), m.client.network.Price)
	if ServerAtFault(err) {
		err = m.TooFewServers("no server of the policy can take a deal (%w)", err)
	}
	return highest, err
}

// DraftSet returns the set that a server would open with the best auditor that it can have, and the most that opening one costs with any.
func (m *Chooser) DraftSet(ctx context.Context, server string) (Set, Quote, error) {
	var drafts []Set
	highest, err := m.highestPrice(ctx, 0, []string{server}, func(ctx context.Context, order Order) (Quote, error) {
		set, quote, err := m.client.network.DraftSet(ctx, order)
		if err == nil {
			drafts = append(drafts, set)
		}
		return quote, err
	})
	if err != nil {
		return Set{}, Quote{}, err
	}
	return drafts[0], highest, nil
}

// highestPrice prices an order for each of some servers with each auditor, by rank. If all are refused, it returns the last refusal.
func (m *Chooser) highestPrice(ctx context.Context, size int64, servers []string, price func(context.Context, Order) (Quote, error)) (highest Quote, err error) {
	auditors := m.ranked(types.PartyAuditor)
	if len(auditors) == 0 {
		return Quote{}, m.noAuditor()
	}
	refusal := fmt.Errorf("%w: none is left", ErrRefused)
	for _, server := range servers {
		for _, auditor := range auditors {
			switch quote, err := price(ctx, m.order(server, auditor, size)); {
			case ServerAtFault(err):
				refusal = err
			case err != nil:
				return Quote{}, err
			case highest.IsZero() || highest.Total().IsLT(quote.Total()):
				highest = quote
			}
		}
	}
	if highest.IsZero() {
		return Quote{}, refusal
	}
	return highest, nil
}

// OfferTimeout is how long a server has to say whether it would take a share.
const OfferTimeout = 15 * time.Second

// Offer asks a server whether it would take a file of some size.
func (m *Chooser) Offer(ctx context.Context, server string, size int64) error {
	order, err := m.DraftOrder(ctx, server, size)
	if err != nil {
		return err
	}
	return m.client.network.Offer(ctx, order)
}

// FindServers asks each server that is not taken whether it would take a share, and excludes those that would not.
// It fails if fewer than need agree. Once enough have agreed, it waits only briefly for the rest, and demotes them.
func (m *Chooser) FindServers(ctx context.Context, size int64, need int, taken []string) error {
	type reply struct {
		server string
		err    error
	}
	waiting := slices.DeleteFunc(m.ranked(types.PartyServer), func(server string) bool { return slices.Contains(taken, server) })
	replies := make(chan reply, len(waiting))
	ctx, cancel := context.WithCancel(ctx)
	asking, ctx := NewGroup(ctx, m.client.Serial(), 0)
	defer func() {
		cancel()
		_ = asking.Wait() // The errors are in the replies.
	}()
	for _, server := range waiting {
		asking.Go(func() error {
			replies <- reply{server, m.Offer(ctx, server, size)}
			return nil
		})
	}

	var overdue <-chan time.Time
	willing := 0
	for len(waiting) > 0 {
		if willing >= need && overdue == nil && !m.client.Serial() {
			overdue = time.After(minOverdue)
		}
		select {
		case r := <-replies:
			waiting = slices.DeleteFunc(waiting, func(server string) bool { return server == r.server })
			switch {
			case r.err == nil:
				willing++
			case ServerAtFault(r.err):
				m.Exclude(r.server, r.err)
			default:
				return r.err
			}
		case <-overdue:
			for _, server := range waiting {
				m.Demote(server)
			}
			return nil
		}
	}
	if willing >= need {
		return nil
	}
	return m.TooFewServers("%d shares need a server each, and %d would take one", need, willing)
}
