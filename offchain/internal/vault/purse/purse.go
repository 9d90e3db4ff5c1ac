// Package purse tops a vault's account up from its owner's, and holds what is
// spent without asking her to her monthly limit.
package purse

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/memory"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shelf"
)

// maxShortfalls bounds how often one deal finds that other jobs have spent its coins.
const maxShortfalls = 3

// ErrLimit marks a cost that the owner has not agreed to.
var ErrLimit = errors.New("over the monthly limit")

// Purse is a shelf.Network that counts what it spends. Its Cover goes in the shelf's Config.
type Purse struct {
	shelf.Network
	memory memory.File
	fund   func(context.Context, sdk.Coin) error

	agreed  atomic.Bool
	topping sync.Mutex
}

// New wraps a network. fund sends coins from the owner's main account to the vault's.
func New(network shelf.Network, remembered memory.File, fund func(context.Context, sdk.Coin) error) *Purse {
	return &Purse{Network: network, memory: remembered, fund: fund}
}

// Agree says that the owner is asked for whatever this process spends, so that the limit is not its concern.
func (p *Purse) Agree() { p.agreed.Store(true) }

// Cover sees to it that the account holds a job's cost, if the limit has room for it.
func (p *Purse) Cover(ctx context.Context, cost sdk.Coin) error {
	if !p.agreed.Load() {
		remembered, err := p.memory.Load()
		if err != nil {
			return err
		}
		budget := remembered.Budget.At(p.Now())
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
func (p *Purse) draw(ctx context.Context, amount sdk.Coin) error {
	return p.count(amount, true, func(b *memory.Budget) *sdk.Coins { return &b.Drawn }, func() error { return p.fund(ctx, amount) })
}

// Store implements shelf.Network.
func (p *Purse) Store(ctx context.Context, order shelf.Order, file shelf.File) (shelf.Deal, error) {
	return p.pay(ctx, order, func() (shelf.Deal, error) { return p.Network.Store(ctx, order, file) })
}

// Renew implements shelf.Network.
func (p *Purse) Renew(ctx context.Context, order shelf.Order, old shelf.Deal) (shelf.Deal, error) {
	return p.pay(ctx, order, func() (shelf.Deal, error) { return p.Network.Renew(ctx, order, old) })
}

func (p *Purse) pay(ctx context.Context, order shelf.Order, makeDeal func() (shelf.Deal, error)) (deal shelf.Deal, err error) {
	quote, err := p.Price(ctx, order)
	if err != nil {
		return deal, err
	}
	err = p.count(quote.Total(), false, func(b *memory.Budget) *sdk.Coins { return &b.Spent }, func() (err error) {
		// A job beside this one may have been covered by the same coins.
		for short := 0; ; short++ {
			if deal, err = makeDeal(); !errors.Is(err, shelf.ErrCoins) || short == maxShortfalls {
				return err
			}
			if err := p.draw(ctx, quote.Total()); err != nil {
				return fmt.Errorf("%w: %w", shelf.ErrCoins, err)
			}
		}
	})
	return deal, err
}

// count notes an amount in one of the budget's sums before it is spent, and takes it back if spending fails.
// Without a limit, only what needs one is refused: a home may spend what the account was given.
func (p *Purse) count(amount sdk.Coin, needsLimit bool, sum func(*memory.Budget) *sdk.Coins, spend func() error) error {
	if p.agreed.Load() {
		return spend()
	}
	_, err := p.memory.Update(func(m *memory.Memory) error {
		m.Budget = m.Budget.At(p.Now())
		if err := fits(m.Budget, *sum(&m.Budget), amount); err != nil && (needsLimit || !m.Budget.Limit.Empty()) {
			return fmt.Errorf("%w: %w", shelf.ErrCoins, err)
		}
		*sum(&m.Budget) = sum(&m.Budget).Add(amount)
		return nil
	})
	if err != nil {
		return err
	}
	if err = spend(); err != nil {
		_, undo := p.memory.Update(func(m *memory.Memory) error {
			if rest, negative := sum(&m.Budget).SafeSub(amount); !negative {
				*sum(&m.Budget) = rest
			}
			return nil
		})
		err = errors.Join(err, undo)
	}
	return err
}

func fits(budget memory.Budget, sum sdk.Coins, cost sdk.Coin) error {
	limit, used := budget.Limit.AmountOf(cost.Denom), sum.AmountOf(cost.Denom)
	switch {
	case used.Add(cost.Amount).LTE(limit):
		return nil
	case budget.Limit.Empty():
		return fmt.Errorf("%w: the vault's account lacks %s, and this home has no limit to draw on: run `cumulusd vault fund`, or `cumulusd vault init --limit COIN`", ErrLimit, cost)
	}
	return fmt.Errorf("%w: this takes up to %s, and %s of %s%s are used: raise it with `cumulusd vault init --limit COIN`", ErrLimit, cost, used, limit, cost.Denom)
}
