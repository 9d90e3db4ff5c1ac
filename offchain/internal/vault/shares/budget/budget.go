// Package budget is the placement.Budget of an owner's home. It tops up the vault's account from
// the owner's main account, and keeps what is spent without asking the owner within the monthly limit.
package budget

import (
	"context"
	"errors"
	"fmt"
	"sync"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// maxTopUps is how often the account is topped up for one deal or upload that keeps failing for a lack of coins.
	maxTopUps = 3
)

var (
	// ErrLimit means that a cost does not fit in the monthly limit.
	ErrLimit = errors.New("over the monthly limit")
	// ErrNoLimit means that the account needs a top-up, and that the owner has not set a limit for those.
	ErrNoLimit = errors.New("this home has no limit to draw on")
)

// PayerError means that the owner's main account holds too little.
type PayerError struct {
	// Payer is the main account's address.
	Payer string
	// Total is what it and the vault's account hold together.
	Total sdk.Coin
}

func (e *PayerError) Error() string {
	return fmt.Sprintf("the vault's account and the main account %s hold %s", e.Payer, e.Total)
}

// Bank gives access to the owner's main account.
type Bank struct {
	// Address returns the main account's address, or why this process cannot draw on that account.
	Address func() (string, error)
	// Fund sends coins from the main account to the vault's.
	Fund func(context.Context, sdk.Coin) error
	// Balance returns what any account holds. It needs no key.
	Balance func(ctx context.Context, account, denom string) (sdk.Coin, error)
}

// Budget implements placement.Budget.
type Budget struct {
	home *homestate.File
	bank Bank

	// toppingUp is held from reading the balance until the top-up has arrived.
	toppingUp sync.Mutex
}

var _ placement.Budget = (*Budget)(nil)

// New returns a budget that keeps its limit and its sums in the home's state.
func New(home *homestate.File, bank Bank) *Budget { return &Budget{home: home, bank: bank} }

// Spending returns the limit, and how much of it is used in this month.
func (b *Budget) Spending(spender placement.Spender) (homestate.Spending, error) {
	state, err := b.home.Load()
	return current(state.Budget, spender), err
}

// current brings the spending up to date. Refunds make room under the limit again: a deal's fees are
// paid in advance, and most of them come back if it is ended, fails or never opens.
func current(spending homestate.Spending, spender placement.Spender) homestate.Spending {
	refunds := spender.Refunded()
	return spending.At(spender.ChainTime()).AfterRefunds(refunds.Total, refunds.Height)
}

// Funds returns one month's limit, or what the two accounts hold if that is less.
func (b *Budget) Funds(ctx context.Context, spender placement.Spender) (placement.Funds, error) {
	state, err := b.home.Load()
	if err != nil {
		return placement.Funds{}, err
	}
	balance, err := spender.Balance(ctx)
	if err != nil {
		return placement.Funds{}, err
	}
	if state.Budget.Limit.Empty() {
		return placement.Funds{Coins: balance, Limit: fmt.Errorf("%w, and %w", &placement.BalanceError{Balance: balance}, ErrNoLimit)}, nil
	}
	limit := sdk.NewCoin(balance.Denom, state.Budget.Limit.AmountOf(balance.Denom))
	if state.Payer != "" {
		held, err := b.bank.Balance(ctx, state.Payer, balance.Denom)
		if err != nil {
			return placement.Funds{}, err
		}
		if total := balance.Add(held); total.IsLT(limit) {
			return placement.Funds{Coins: total, Limit: &PayerError{Payer: state.Payer, Total: total}}, nil
		}
	}
	return placement.Funds{Coins: limit, Limit: fmt.Errorf("that is %w of %s", ErrLimit, limit)}, nil
}

// Cover refuses a cost that does not fit in the limit, and otherwise tops up the account to that cost.
func (b *Budget) Cover(ctx context.Context, spender placement.Spender, cost sdk.Coin) error {
	if err := b.checkLimit(ctx, spender, cost); err != nil {
		return err
	}
	b.toppingUp.Lock()
	defer b.toppingUp.Unlock()
	balance, err := spender.Balance(ctx)
	if err != nil || balance.IsGTE(cost) {
		return err
	}
	return b.topUp(ctx, spender, cost.Sub(balance))
}

// checkLimit refuses a cost that does not fit in the limit, unless the owner has asked for the work. It counts nothing.
func (b *Budget) checkLimit(ctx context.Context, spender placement.Spender, cost sdk.Coin) error {
	if consentOf(ctx) != nil {
		return nil
	}
	spending, err := b.Spending(spender)
	if err != nil {
		return err
	}
	return spent.check(spending, cost)
}

// Pay counts a deal against the limit, and makes it.
func (b *Budget) Pay(ctx context.Context, spender placement.Spender, cost sdk.Coin, makeDeal func() error) error {
	// The coins that Cover saw may be gone: other work may have spent them, or a server may
	// be reserving them for a receipt that a killed process never used.
	withTopUps := func() (err error) {
		refusal := b.retryWithTopUps(ctx, spender, cost, func() bool {
			err = makeDeal()
			return errors.Is(err, placement.ErrCoins)
		})
		if refusal != nil {
			return fmt.Errorf("%w; %w", err, refusal)
		}
		return err
	}
	if consentOf(ctx) != nil {
		return withTopUps()
	}
	return b.charge(spender, spent, cost, withTopUps)
}

// TopUpWhile counts the top-ups against the limit, and nothing as spent. It draws no amount that the limit would not allow to be spent.
func (b *Budget) TopUpWhile(ctx context.Context, spender placement.Spender, amount sdk.Coin, try func() (lacksCoins bool)) error {
	if err := b.checkLimit(ctx, spender, amount); err != nil {
		return err
	}
	return b.retryWithTopUps(ctx, spender, amount, try)
}

// retryWithTopUps calls try, and again after a top-up while it lacks coins, up to maxTopUps. It returns the error of a top-up.
func (b *Budget) retryWithTopUps(ctx context.Context, spender placement.Spender, amount sdk.Coin, try func() (lacksCoins bool)) error {
	for topUps := 0; try() && topUps < maxTopUps; topUps++ {
		if err := b.topUp(ctx, spender, amount); err != nil {
			return err
		}
	}
	return nil
}

// topUp moves coins to the vault's account. That counts against the limit as well as the deals do,
// because a steward can empty the account as often as it is filled.
func (b *Budget) topUp(ctx context.Context, spender placement.Spender, amount sdk.Coin) error {
	fund := func() error { return b.bank.Fund(ctx, amount) }
	if consentOf(ctx).use(amount) {
		return fund()
	}
	return b.charge(spender, drawn, amount, fund)
}

// charge adds an amount to one of the month's sums and then calls spend. If that fails, it takes the amount off again.
func (b *Budget) charge(spender placement.Spender, to sum, amount sdk.Coin, spend func() error) error {
	_, err := b.home.Update(func(state *homestate.State) error {
		state.Budget = current(state.Budget, spender)
		if err := to.check(state.Budget, amount); err != nil {
			return fmt.Errorf("%w: %w", placement.ErrCoins, err)
		}
		total := to.in(&state.Budget)
		*total = total.Add(amount)
		return nil
	})
	if err != nil {
		return err
	}
	if err = spend(); err != nil {
		_, undoErr := b.home.Update(func(state *homestate.State) error {
			total := to.in(&state.Budget)
			if rest, negative := total.SafeSub(amount); !negative {
				*total = rest
			}
			return nil
		})
		err = errors.Join(err, undoErr)
	}
	return err
}

// sum names one of the two sums to which the limit applies.
type sum int

const (
	spent sum = iota
	drawn
)

func (s sum) in(spending *homestate.Spending) *sdk.Coins {
	if s == spent {
		return &spending.Spent
	}
	return &spending.Drawn
}

// check returns an error unless the sum may grow by an amount. A home without a limit
// may spend whatever the account was given, and may draw nothing.
func (s sum) check(spending homestate.Spending, amount sdk.Coin) error {
	limit, used := spending.Limit.AmountOf(amount.Denom), s.in(&spending).AmountOf(amount.Denom)
	switch {
	case used.Add(amount.Amount).LTE(limit), spending.Limit.Empty() && s == spent:
		return nil
	case spending.Limit.Empty():
		return fmt.Errorf("the vault's account lacks %s, and %w", amount, ErrNoLimit)
	}
	return fmt.Errorf("%w: this takes up to %s, and %s of %s%s are used", ErrLimit, amount, used, limit, amount.Denom)
}
