package costs

import (
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

const (
	// Horizon is as far as a Runway looks ahead.
	Horizon = 100 * 365 * 24 * time.Hour
	// longestMonth is what one monthly limit may have to pay for.
	longestMonth = 31 * 24 * time.Hour
)

// Source says where the coins for renewals come from.
type Source string

const (
	// VaultAccount is the vault's own account alone, in a home that cannot top it up.
	VaultAccount Source = "vault_account"
	// BothAccounts is the vault's account and the owner's main account.
	BothAccounts Source = "both_accounts"
	// MonthlyLimit is one month's limit, which is too low to keep the vault for a month.
	MonthlyLimit Source = "monthly_limit"
)

// Funds is what a home can spend on renewals.
type Funds struct {
	// Balance is what the vault's account holds outside escrow.
	Balance sdk.Coin
	// Main is what the owner's main account holds. It is nil if the home cannot draw on that.
	Main sdkmath.Int
	// Limit is the monthly limit. It is nil if there is none.
	Limit sdkmath.Int
}

// Runway says how long the coins last, if the vault's size and the prices stay as they are.
type Runway struct {
	// Until is about when the first share has no deal and no coins are left to renew it. It is zero if that is not known.
	Until time.Time
	// Distant is whether the coins last beyond the Horizon, which Until is then.
	Distant bool
	// Coins is what the estimate has to spend.
	Coins  sdk.Coin
	Source Source
}

// Runway estimates how long the funds renew a vault that is paid until some time, and that costs price for each duration.
// Upkeep makes shorter deals when coins are short, so a part of the price buys that part of the duration.
func (f Funds) Runway(paidUntil time.Time, price sdkmath.Int, duration time.Duration) Runway {
	r := Runway{Coins: f.Balance, Source: VaultAccount}
	if !f.Main.IsNil() {
		r.Coins, r.Source = f.Balance.AddAmount(f.Main), BothAccounts
	}
	if paidUntil.IsZero() || price.IsNil() || !price.IsPositive() {
		return r
	}
	buys := func(coins sdkmath.Int) time.Duration {
		// A number of the chain has up to 256 bits, so the product needs more.
		span := coins.BigInt()
		span.Quo(span.Mul(span, sdkmath.NewInt(int64(duration)).BigInt()), price.BigInt())
		if !span.IsInt64() {
			return Horizon
		}
		return min(time.Duration(span.Int64()), Horizon)
	}
	if !f.Limit.IsNil() && f.Limit.LT(r.Coins.Amount) && buys(f.Limit) < longestMonth {
		r.Coins.Amount, r.Source = f.Limit, MonthlyLimit
	}
	span := buys(r.Coins.Amount)
	r.Until, r.Distant = paidUntil.Add(span), span == Horizon
	return r
}
