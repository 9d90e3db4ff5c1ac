package homestate

import (
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// Spending bounds what is spent without asking the owner, in each calendar month of UTC.
type Spending struct {
	// Limit is empty until she has agreed to one.
	Limit sdk.Coins `json:"limit"`
	// Month is such as "2027-01". In it, this home has Spent so much on deals, and
	// Drawn so much from her main account. The limit holds for each.
	Month string    `json:"month,omitempty"`
	Spent sdk.Coins `json:"spent"`
	Drawn sdk.Coins `json:"drawn"`
	// Refunded is all that the vault's deals had ever paid back when Spent was last lowered by it.
	Refunded sdk.Coins `json:"refunded,omitempty"`
}

// At returns the budget as it stands at a time. A clock that is set back opens no new month.
func (b Spending) At(now time.Time) Spending {
	if month := now.UTC().Format("2006-01"); month > b.Month {
		return Spending{Limit: b.Limit, Month: month, Refunded: b.Refunded}
	}
	return b
}

// After returns the budget once the vault's deals have paid back so much in all.
func (b Spending) After(refunded sdkmath.Int) Spending {
	if b.Limit.Empty() {
		return b
	}
	total := sdk.NewCoins(sdk.NewCoin(b.Limit[0].Denom, refunded))
	if more, stale := total.SafeSub(b.Refunded...); !stale && !more.Empty() {
		b.Spent, b.Refunded = b.Spent.Sub(b.Spent.Min(more)...), total
	}
	return b
}
