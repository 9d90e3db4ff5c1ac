// Package budget tops a vault's account up from its owner's, and holds what is
// spent without asking her to her monthly limit.
package budget

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// maxShortfalls bounds the top-ups for one deal that finds its coins spent or spoken for.
	maxShortfalls = 3
	// overrun is how many times its price a job may draw, since a deal that does not open holds its fees for a while.
	overrun = 2

	limitAdvice   = "raise it with `cumulusd vault init --limit COIN`"
	noLimitAdvice = "run `cumulusd vault fund`, or `cumulusd vault init --limit COIN`"
)

// ErrLimit marks a cost that the owner has not agreed to.
var ErrLimit = errors.New("over the monthly limit")

// Budget is a shelf.Network that counts what it spends. Its Cover and Means go in the shelf's Config.
type Budget struct {
	placement.Network
	memory homestate.File
	bank   Bank

	agreed  atomic.Bool
	topping sync.Mutex

	mu sync.Mutex
	// allowed is what may be drawn outside the limit, and taken what has been.
	allowed, taken sdk.Coins

	// refunded is what the deals last seen have paid back.
	refunded atomic.Pointer[sdkmath.Int]
}

// Bank reaches the owner's main account.
type Bank struct {
	// Fund sends coins from it to the vault's.
	Fund func(context.Context, sdk.Coin) error
	// Balance needs no key.
	Balance func(ctx context.Context, account, denom string) (sdk.Coin, error)
}

// New wraps a network.
func New(network placement.Network, remembered homestate.File, bank Bank) *Budget {
	return &Budget{Network: network, memory: remembered, bank: bank}
}

// Ledger implements shelf.Network. A deal's fees are paid ahead, and most come back if it
// is ended, fails or never opens. The limit has room for them again.
func (p *Budget) Ledger(ctx context.Context) (placement.Ledger, error) {
	ledger, err := p.Network.Ledger(ctx)
	if err == nil {
		refunded := sdkmath.ZeroInt()
		for _, deal := range ledger.Deals {
			refunded = refunded.Add(deal.Refund)
		}
		p.refunded.Store(&refunded)
	}
	return ledger, err
}

// Budget is the limit, and what is used of it now.
func (p *Budget) Budget() (homestate.Spending, error) {
	remembered, err := p.memory.Load()
	return p.current(remembered.Budget), err
}

func (p *Budget) current(budget homestate.Spending) homestate.Spending {
	budget = budget.At(p.Now())
	if refunded := p.refunded.Load(); refunded != nil {
		return budget.After(*refunded)
	}
	return budget
}

// Means is a month's limit, or what the two accounts hold if that is less.
func (p *Budget) Means(ctx context.Context) (placement.Means, error) {
	remembered, err := p.memory.Load()
	if err != nil {
		return placement.Means{}, err
	}
	balance, err := p.Balance(ctx)
	if err != nil || remembered.Budget.Limit.Empty() {
		return placement.Means{Coins: balance, Bound: fmt.Sprintf("the vault's account holds %s, and this home has no limit to draw on: %s", balance, noLimitAdvice)}, err
	}
	limit := sdk.NewCoin(balance.Denom, remembered.Budget.Limit.AmountOf(balance.Denom))
	if payer := remembered.Payer; payer != "" {
		held, err := p.bank.Balance(ctx, payer, balance.Denom)
		if err != nil {
			return placement.Means{}, err
		}
		if both := balance.Add(held); both.IsLT(limit) {
			return placement.Means{Coins: both, Bound: fmt.Sprintf("the vault's account and your main account hold %s: send more to %s", both, payer)}, nil
		}
	}
	return placement.Means{Coins: limit, Bound: fmt.Sprintf("the monthly limit is %s: %s", limit, limitAdvice)}, nil
}

// Agree says that the owner has asked for this process's work, so that it may spend whatever the account holds.
func (p *Budget) Agree() { p.agreed.Store(true) }

// Allow sets the price that she has accepted for all of that work. Top-ups far beyond it
// come under the limit, because a steward can change the policy, or empty the account, meanwhile.
func (p *Budget) Allow(price sdk.Coin) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.allowed = sdk.NewCoins(sdk.NewCoin(price.Denom, price.Amount.MulRaw(overrun)))
}

// take uses up some of what is allowed, if so much is left.
func (p *Budget) take(amount sdk.Coin) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	taken := p.taken.Add(amount)
	if !p.allowed.IsAllGTE(taken) {
		return false
	}
	p.taken = taken
	return true
}

// Cover sees to it that the account holds a job's cost, if the limit has room for it.
func (p *Budget) Cover(ctx context.Context, cost sdk.Coin) error {
	if !p.agreed.Load() {
		budget, err := p.Budget()
		if err != nil {
			return err
		}
		if err := fits(budget, budget.Spent, cost); err != nil && !budget.Limit.Empty() {
			return err
		}
	}
	p.topping.Lock()
	defer p.topping.Unlock()
	balance, err := p.Balance(ctx)
	if err != nil || balance.IsGTE(cost) {
		return err
	}
	return p.draw(ctx, cost.Sub(balance))
}

// draw counts a top-up too, because a steward can empty the account as often as it is filled.
func (p *Budget) draw(ctx context.Context, amount sdk.Coin) error {
	fund := func() error { return p.bank.Fund(ctx, amount) }
	if p.take(amount) {
		return fund()
	}
	return p.count(amount, true, func(b *homestate.Spending) *sdk.Coins { return &b.Drawn }, fund)
}

// Store implements shelf.Network.
func (p *Budget) Store(ctx context.Context, order placement.Order, file placement.File) (placement.Deal, error) {
	return p.pay(ctx, order, func() (placement.Deal, error) { return p.Network.Store(ctx, order, file) })
}

// Renew implements shelf.Network.
func (p *Budget) Renew(ctx context.Context, order placement.Order, old placement.Deal) (placement.Deal, error) {
	return p.pay(ctx, order, func() (placement.Deal, error) { return p.Network.Renew(ctx, order, old) })
}

func (p *Budget) pay(ctx context.Context, order placement.Order, makeDeal func() (placement.Deal, error)) (deal placement.Deal, err error) {
	quote, err := p.Price(ctx, order)
	if err != nil {
		return deal, err
	}
	spend := func() (err error) {
		// A job beside this one may have been covered by the same coins, or a killed one have left a receipt.
		for short := 0; ; short++ {
			if deal, err = makeDeal(); !errors.Is(err, placement.ErrCoins) || short == maxShortfalls {
				return err
			}
			if refusal := p.draw(ctx, quote.Total()); refusal != nil {
				return fmt.Errorf("%w; %w", err, refusal)
			}
		}
	}
	if p.agreed.Load() {
		err = spend()
	} else {
		err = p.count(quote.Total(), false, func(b *homestate.Spending) *sdk.Coins { return &b.Spent }, spend)
	}
	return deal, err
}

// count notes an amount in one of the budget's sums before it is spent, and takes it back if spending fails.
// Without a limit, only what needs one is refused: a home may spend what the account was given.
func (p *Budget) count(amount sdk.Coin, needsLimit bool, sum func(*homestate.Spending) *sdk.Coins, spend func() error) error {
	_, err := p.memory.Update(func(m *homestate.State) error {
		m.Budget = p.current(m.Budget)
		if err := fits(m.Budget, *sum(&m.Budget), amount); err != nil && (needsLimit || !m.Budget.Limit.Empty()) {
			return fmt.Errorf("%w: %w", placement.ErrCoins, err)
		}
		*sum(&m.Budget) = sum(&m.Budget).Add(amount)
		return nil
	})
	if err != nil {
		return err
	}
	if err = spend(); err != nil {
		_, undo := p.memory.Update(func(m *homestate.State) error {
			if rest, negative := sum(&m.Budget).SafeSub(amount); !negative {
				*sum(&m.Budget) = rest
			}
			return nil
		})
		err = errors.Join(err, undo)
	}
	return err
}

func fits(budget homestate.Spending, sum sdk.Coins, cost sdk.Coin) error {
	limit, used := budget.Limit.AmountOf(cost.Denom), sum.AmountOf(cost.Denom)
	switch {
	case used.Add(cost.Amount).LTE(limit):
		return nil
	case budget.Limit.Empty():
		return fmt.Errorf("%w: the vault's account lacks %s, and this home has no limit to draw on: %s", ErrLimit, cost, noLimitAdvice)
	}
	return fmt.Errorf("%w: this takes up to %s, and %s of %s%s are used: %s", ErrLimit, cost, used, limit, cost.Denom, limitAdvice)
}
