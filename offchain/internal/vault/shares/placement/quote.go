package placement

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Total is the fees and the gas.
func (q Quote) Total() sdk.Coin { return q.Fees.Add(q.Gas) }

// Plus returns q with some times another. The zero Quote is free.
func (q Quote) Plus(times int, other Quote) Quote {
	add := func(sum, c sdk.Coin) sdk.Coin {
		if c.Amount = c.Amount.MulRaw(int64(times)); sum.IsNil() {
			return c
		}
		return sum.Add(c)
	}
	return Quote{
		Fees: add(q.Fees, other.Fees), Gas: add(q.Gas, other.Gas),
		Deals: q.Deals + times*other.Deals, Stored: q.Stored + int64(times)*other.Stored,
	}
}

// Quote prices volumes of these sealed sizes, and checks that enough servers
// would take them. It ignores the balance, and pays nothing.
func (s *Client) Quote(ctx context.Context, sizes []int64) (Quote, error) {
	state, err := s.State(ctx)
	if err != nil {
		return Quote{}, err
	}
	if len(sizes) == 0 {
		balance, err := s.network.Balance(ctx)
		nothing := sdk.Coin{Denom: balance.Denom, Amount: sdkmath.ZeroInt()}
		return Quote{Fees: nothing, Gas: nothing}, err
	}
	b, err := s.NewDealMaker(ctx, state)
	if err != nil {
		return Quote{}, err
	}
	cut := state.Policy.Spread
	if err := b.enlist(ctx, cut.ShareSize(slices.Max(sizes)), cut.N, nil); err != nil {
		return Quote{}, err
	}
	var total Quote
	for _, size := range sizes {
		one, err := b.Price(ctx, cut.ShareSize(size))
		if err != nil {
			return Quote{}, err
		}
		total = total.Plus(cut.N, one)
	}
	return total, nil
}

// Price is the most that one deal over a share of some size can cost.
func (b *DealMaker) Price(ctx context.Context, size int64) (dearest Quote, err error) {
	auditors := b.available(types.PartyAuditor)
	if len(auditors) == 0 {
		return Quote{}, b.noAuditor()
	}
	refusal := errors.New("none is left")
	for _, server := range b.available(types.PartyServer) {
		for _, auditor := range auditors {
			switch quote, err := b.client.network.Price(ctx, b.order(server, auditor, size)); {
			case ServerAtFault(err):
				refusal = err
			case err != nil:
				return Quote{}, err
			case dearest.Deals == 0 || dearest.Total().IsLT(quote.Total()):
				dearest = quote
			}
		}
	}
	if dearest.Deals == 0 {
		b.mu.Lock()
		defer b.mu.Unlock()
		return Quote{}, b.tooFewServers(fmt.Sprintf("no server of the policy can take a deal (%v)", refusal))
	}
	return dearest, nil
}

// Offer asks a server whether it would take a file of some size.
func (b *DealMaker) Offer(ctx context.Context, server string, size int64) error {
	order, err := b.pair(ctx, server, size, b.available(types.PartyAuditor))
	if err != nil {
		return err
	}
	return b.client.network.Offer(ctx, order)
}

// enlist asks all servers but the taken ones whether they would take a share,
// and fails unless enough would. Once they have, it does not wait long for the rest.
func (b *DealMaker) enlist(ctx context.Context, size int64, need int, taken []string) error {
	type reply struct {
		server string
		err    error
	}
	waiting := slices.DeleteFunc(b.available(types.PartyServer), func(server string) bool { return slices.Contains(taken, server) })
	replies := make(chan reply, len(waiting))
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, server := range waiting {
		asking.Go(func() { replies <- reply{server, b.Offer(ctx, server, size)} })
	}

	var overdue <-chan time.Time
	willing := 0
	for len(waiting) > 0 {
		if willing >= need && overdue == nil {
			overdue = time.After(minOverdue)
		}
		select {
		case r := <-replies:
			waiting = slices.DeleteFunc(waiting, func(server string) bool { return server == r.server })
			switch {
			case r.err == nil:
				willing++
			case ServerAtFault(r.err):
				b.Shun(r.server, r.err)
			default:
				return r.err
			}
		case <-overdue:
			for _, server := range waiting {
				b.Doubt(server)
			}
			return nil
		}
	}
	if willing >= need {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.tooFewServers(fmt.Sprintf("%d shares need a server each, and %d would take one", need, willing))
}
