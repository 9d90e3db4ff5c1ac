package placement

import (
	"context"
	"fmt"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// Budget decides what a Client may spend, and may top up the vault's account. It is safe for concurrent use.
type Budget interface {
	// Funds returns the most that may be spent on renewing the whole vault.
	Funds(ctx context.Context, spender Spender) (Funds, error)
	// Cover is called before work that costs up to so much. It refuses the work, or tries to see that the account holds the coins.
	Cover(ctx context.Context, spender Spender, cost sdk.Coin) error
	// Pay calls makeDeal, which makes one deal of that cost, or refuses with ErrCoins.
	// If makeDeal fails with ErrCoins, Pay may top up the account and call it again.
	Pay(ctx context.Context, spender Spender, cost sdk.Coin, makeDeal func() error) error
}

// Spender is what a Budget needs to know of a Client.
type Spender interface {
	Balance(ctx context.Context) (sdk.Coin, error)
	ChainTime() time.Time
	Refunded() sdkmath.Int
}

// Funds is the most that may be spent, and the reason.
type Funds struct {
	Coins sdk.Coin
	// Limit says why no more may be spent. It is the error to report if Coins are too few.
	Limit error
}

// Balance returns what the vault's account holds outside escrow.
func (c *Client) Balance(ctx context.Context) (sdk.Coin, error) { return c.network.Balance(ctx) }

// Refunded returns all that the vault's deals have ever paid back, as of the last call of State.
func (c *Client) Refunded() sdkmath.Int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.refunded
}

// Funds returns the most that the budget allows for renewing the whole vault.
func (c *Client) Funds(ctx context.Context) (Funds, error) { return c.config.Budget.Funds(ctx, c) }

// Afford returns nil if the budget allows a cost and the account holds it, after a top-up if need be.
// If not, the error wraps ErrCoins.
func (c *Client) Afford(ctx context.Context, cost sdk.Coin) error {
	if err := c.config.Budget.Cover(ctx, c, cost); err != nil {
		return fmt.Errorf("%w: %w", ErrCoins, err)
	}
	balance, err := c.Balance(ctx)
	if err == nil && balance.IsLT(cost) {
		err = fmt.Errorf("%w: this takes up to %s, and %w", ErrCoins, cost, &BalanceError{Balance: balance})
	}
	return err
}

// store uploads a file and makes its deal, within the budget.
func (c *Client) store(ctx context.Context, order Order, file File) (Deal, error) {
	return c.pay(ctx, order, func() (Deal, error) { return c.network.Store(ctx, order, file) })
}

// renew makes another deal over the file of an old one, within the budget.
func (c *Client) renew(ctx context.Context, order Order, old Deal) (Deal, error) {
	return c.pay(ctx, order, func() (Deal, error) { return c.network.Renew(ctx, order, old) })
}

func (c *Client) pay(ctx context.Context, order Order, makeDeal func() (Deal, error)) (deal Deal, err error) {
	quote, err := c.network.Price(ctx, order)
	if err != nil {
		return Deal{}, err
	}
	err = c.config.Budget.Pay(ctx, c, quote.Total(), func() (err error) {
		deal, err = makeDeal()
		return err
	})
	return deal, err
}

// balanceOnly is the budget of a client that may spend what the account holds, and cannot top it up.
type balanceOnly struct{}

func (balanceOnly) Funds(ctx context.Context, spender Spender) (Funds, error) {
	balance, err := spender.Balance(ctx)
	return Funds{Coins: balance, Limit: &BalanceError{Balance: balance}}, err
}

func (balanceOnly) Cover(context.Context, Spender, sdk.Coin) error { return nil }

func (balanceOnly) Pay(_ context.Context, _ Spender, _ sdk.Coin, makeDeal func() error) error {
	return makeDeal()
}
