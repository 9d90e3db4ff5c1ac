package budget

import (
	"context"
	"sync"

	sdk "github.com/cosmos/cosmos-sdk/types"
)

// overrun is how many times its accepted price some work may draw. It may need more than the
// price, because a deal that does not open keeps its fees in escrow for a while.
const overrun = 2

// Consent belongs to work that the owner has asked for. The deals of such work do not count against the monthly limit.
type Consent struct {
	mu sync.Mutex
	// allowance is what may be drawn outside the limit, and used is how much of it has been.
	allowance, used sdk.Coins
}

type consentKey struct{}

// WithConsent returns the context for work that the owner has asked for. Other work in the same process, such as upkeep, stays within the limit.
func WithConsent(ctx context.Context) (context.Context, *Consent) {
	consent := new(Consent)
	return context.WithValue(ctx, consentKey{}, consent), consent
}

// consentOf returns nil for work that nobody has asked for.
func consentOf(ctx context.Context) *Consent {
	consent, _ := ctx.Value(consentKey{}).(*Consent)
	return consent
}

// Accept records the price that the owner has accepted for all of the work. Top-ups beyond twice that
// price count against the limit, because a steward could raise the price or empty the account meanwhile.
func (c *Consent) Accept(price sdk.Coin) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.allowance = sdk.NewCoins(sdk.NewCoin(price.Denom, price.Amount.MulRaw(overrun)))
}

// use takes an amount from the allowance, and reports whether enough was left. A nil consent has none.
func (c *Consent) use(amount sdk.Coin) bool {
	if c == nil {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	used := c.used.Add(amount)
	if !c.allowance.IsAllGTE(used) {
		return false
	}
	c.used = used
	return true
}
