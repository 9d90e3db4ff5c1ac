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
	// TopUpWhile is for work that pays nothing, but needs coins in the account. It calls try, which reports whether they
	// were too few. If so, it may top up the account by an amount and call try again. An error says why it would not.
	TopUpWhile(ctx context.Context, spender Spender, amount sdk.Coin, try func() (lacksCoins bool)) error
}

// Spender is what a Budget needs to know of a Client.
type Spender interface {
	Balance(ctx context.Context) (sdk.Coin, error)
	ChainTime() time.Time
	Refunded() Refunds
}

// Refunds is what the deals in a ledger have paid back. The total falls when a deal leaves the ledger.
type Refunds struct {
	Height int64
	Total  sdkmath.Int
}

func refundsIn(ledger Ledger) Refunds {
	r := Refunds{Height: ledger.Height, Total: sdkmath.ZeroInt()}
	for _, deal := range ledger.Deals {
		r.Total = r.Total.Add(deal.Refund)
	}
	for _, set := range ledger.Sets {
		r.Total = r.Total.Add(set.Refund)
	}
	return r
}

// Funds is the most that may be spent, and the reason.
type Funds struct {
	Coins sdk.Coin
	// Limit says why no more may be spent. It is the error to report if Coins are too few.
	Limit error
}

// Balance returns what the vault's account holds outside escrow.
func (c *Client) Balance(ctx context.Context) (sdk.Coin, error) { return c.network.Balance(ctx) }

// Refunded returns what the vault's deals have paid back, as of the last call of State.
func (c *Client) Refunded() Refunds {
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

// If the vault's account lacks the coins for a write whose shares are no larger than smallShare, it is topped up
// for floatWrites of them, as far as the budget allows. Then most small writes need no transaction but their own.
const smallShare, floatWrites = 256 << 10, 32

// AffordWrite is Afford for the quote of a write.
func (c *Client) AffordWrite(ctx context.Context, quote Quote) error {
	if quote.Deals == 0 && quote.Stored <= int64(quote.Shares)*smallShare {
		balance, err := c.Balance(ctx)
		if err != nil {
			return err
		}
		if balance.IsLT(quote.Total()) && c.Afford(ctx, Quote{}.Plus(floatWrites, quote).Total()) == nil {
			return nil
		}
	}
	return c.Afford(ctx, quote.Total())
}

// Pay calls spend, which costs up to so much, within the budget. It calls it again if a top-up may help.
func (c *Client) Pay(ctx context.Context, cost Quote, spend func() error) error {
	return c.config.Budget.Pay(ctx, c, cost.Total(), spend)
}

// PayFor is Pay for the price of an order.
func (c *Client) PayFor(ctx context.Context, order Order, makeDeal func() error) error {
	quote, err := c.network.Price(ctx, order)
	if err != nil {
		return err
	}
	return c.Pay(ctx, quote, makeDeal)
}

// TopUpWhile is Budget.TopUpWhile for the total of a quote.
func (c *Client) TopUpWhile(ctx context.Context, amount Quote, try func() (lacksCoins bool)) error {
	return c.config.Budget.TopUpWhile(ctx, c, amount.Total(), try)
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

func (balanceOnly) TopUpWhile(_ context.Context, _ Spender, _ sdk.Coin, try func() bool) error {
	try()
	return nil
}
